# IEEE 802.15.3a (J. Foerster, Channel Modeling Sub-committee Report Final). ieee3a.py explains
# each name. The two fading spreads are 4.8 / sqrt(2) dB.
common:
  cluster_fading_std_db: 3.3941
  ray_fading_std_db: 3.3941
  shadowing_std_db: 3
ieee3a-cm1:
  title: 802.15.3a CM1, line of sight, 0-4 m
  line_of_sight: true
  cluster_rate_per_ns: 0.0233
  ray_rate_per_ns: 2.5
  cluster_decay_ns: 7.1
  ray_decay_ns: 4.3
ieee3a-cm2:
  title: 802.15.3a CM2, no line of sight, 0-4 m
  line_of_sight: false
  cluster_rate_per_ns: 0.4
  ray_rate_per_ns: 0.5
  cluster_decay_ns: 5.5
  ray_decay_ns: 6.7
ieee3a-cm3:
  title: 802.15.3a CM3, no line of sight, 4-10 m
  line_of_sight: false
  cluster_rate_per_ns: 0.0667
  ray_rate_per_ns: 2.1
  cluster_decay_ns: 14
  ray_decay_ns: 7.9
ieee3a-cm4:
  title: 802.15.3a CM4, extreme multipath
  line_of_sight: false
  cluster_rate_per_ns: 0.0667
  ray_rate_per_ns: 2.1
  cluster_decay_ns: 24
  ray_decay_ns: 12
