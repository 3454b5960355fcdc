common: {}
awgn:
  title: No fading
