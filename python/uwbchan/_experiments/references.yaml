# What `uwbchan validate` compares the models with. Times are in ns.

# Table III of Kovács et al.: mean and standard deviation of τrms, then of W90.
paper:
  lab-fs: {measured: [13, 4, 29, 12], simulated: [14, 2, 30, 5]}
  lab-us: {measured: [13, 5, 25, 13], simulated: [13, 3, 28, 9]}
  can-fs: {measured: [27, 6, 58, 19], simulated: [29, 3, 59, 10]}
  can-us: {measured: [25, 5, 51, 17], simulated: [26, 4, 51, 11]}
  haa-fs: {measured: [37, 6, 90, 20], simulated: [39, 3, 86, 11]}
  haa-us: {measured: [35, 6, 88, 22], simulated: [38, 5, 82, 15]}

# Runs of the IEEE reference programs in GNU Octave, on the parameters of our data files and
# before sampling: responses drawn; mean and standard deviation of τrms; the same of the mean
# excess delay; mean count of rays.
ieee:
  ieee3a-cm1: [4000, 5.576, 1.627, 5.245, 1.927, 288.0]
  ieee3a-cm2: [2000, 8.366, 0.973, 9.588, 2.271, 761.5]
  ieee3a-cm3: [1000, 14.489, 3.302, 15.156, 4.775, 1545.8]
  ieee3a-cm4: [600, 25.666, 4.991, 28.712, 8.004, 4001.7]
  ieee4a-cm1: [2000, 16.187, 5.364, 15.296, 7.413, 65.6]
  ieee4a-cm2: [2000, 18.744, 3.390, 19.761, 7.052, 99.2]
  ieee4a-cm3: [600, 10.029, 3.960, 8.776, 4.107, 854.3]
  ieee4a-cm4: [600, 12.817, 1.594, 16.804, 3.787, 642.6]
  ieee4a-cm5: [600, 28.904, 7.915, 24.862, 10.276, 1128.9]
  ieee4a-cm6: [600, 78.508, 24.816, 78.793, 30.444, 813.1]
  ieee4a-cm7: [300, 19.013, 11.649, 12.050, 10.505, 8284.5]
  ieee4a-cm8: [200, 86.248, 1.123, 99.785, 1.948, 5122.0]
  ieee4a-cm9: [10000, 21.207, 17.615, 18.015, 16.992, 4.0]

# NP10dB and NP85% of 100 responses at 0.167 ns, as published for 802.15.3a. We have them from one
# source, Table 2.1 of Cho, Kim, Yang and Kang, MIMO-OFDM Wireless Communications with MATLAB.
path_counts:
  ieee3a-cm1: [12.5, 20.8]
  ieee3a-cm2: [15.3, 33.9]
  ieee3a-cm3: [24.9, 64.7]
  ieee3a-cm4: [41.2, 123]

# The τrms row of Table II of Kovács et al., for the standard's models that it lists.
table_2:
  ieee3a-cm2: 8
  ieee3a-cm3: 14
  ieee3a-cm4: 25
