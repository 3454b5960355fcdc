# IEEE 802.15.4a (A. F. Molisch et al., IEEE 802.15.4a channel model - final report). ieee4a.py
# explains each name, and docs/model.md says where the report and its program differ.
common:
  cluster_rate_per_ns: none
  ray_rate_1_per_ns: none
  ray_rate_2_per_ns: none
  ray_rate_1_chance: none
  dense_ray_rate_per_ns: none
  cluster_decay_ns: none
  ray_decay_ns: none
  ray_decay_growth: 0
  first_cluster_rise_ns: none
  first_cluster_decay_ns: none
  first_cluster_dip: none
  first_ray_nakagami: none
ieee4a-cm1:
  title: 802.15.4a CM1, home, line of sight
  first_cluster_at_zero: true
  mean_clusters: 3
  cluster_rate_per_ns: 0.047
  ray_rate_1_per_ns: 1.54
  ray_rate_2_per_ns: 0.15
  ray_rate_1_chance: 0.095
  cluster_decay_ns: 22.61
  ray_decay_ns: 12.53
  cluster_fading_std_db: 2.75
  log_nakagami_mean: 0.67
  log_nakagami_std: 0.28
  frequency_exponent: 1.12
  loss_at_1m_db: 43.9
  loss_exponent: 1.79
  loss_shadowing_std_db: 2.22
ieee4a-cm2:
  title: 802.15.4a CM2, home, no line of sight
  first_cluster_at_zero: false
  mean_clusters: 3.5
  cluster_rate_per_ns: 0.12
  ray_rate_1_per_ns: 1.77
  ray_rate_2_per_ns: 0.15
  ray_rate_1_chance: 0.045
  cluster_decay_ns: 26.27
  ray_decay_ns: 17.5
  cluster_fading_std_db: 2.93
  log_nakagami_mean: 0.69
  log_nakagami_std: 0.32
  frequency_exponent: 1.53
  loss_at_1m_db: 48.7
  loss_exponent: 4.58
  loss_shadowing_std_db: 3.51
ieee4a-cm3:
  title: 802.15.4a CM3, office, line of sight
  first_cluster_at_zero: true
  mean_clusters: 5.4
  cluster_rate_per_ns: 0.016
  ray_rate_1_per_ns: 0.19
  ray_rate_2_per_ns: 2.97
  ray_rate_1_chance: 0.0184
  cluster_decay_ns: 14.6
  ray_decay_ns: 6.4
  cluster_fading_std_db: 3
  log_nakagami_mean: 0.42
  log_nakagami_std: 0.31
  frequency_exponent: 0.03
  loss_at_1m_db: 35.4
  loss_exponent: 1.63
  loss_shadowing_std_db: 1.9
ieee4a-cm4:
  title: 802.15.4a CM4, office, no line of sight
  first_cluster_at_zero: true
  mean_clusters: 3.1
  cluster_rate_per_ns: 0.19
  ray_rate_1_per_ns: 0.11
  ray_rate_2_per_ns: 2.09
  ray_rate_1_chance: 0.0096
  cluster_decay_ns: 19.8
  ray_decay_ns: 11.2
  cluster_fading_std_db: 3
  first_cluster_rise_ns: 15.21
  first_cluster_decay_ns: 11.84
  first_cluster_dip: 0.78
  log_nakagami_mean: 0.5
  log_nakagami_std: 0.25
  frequency_exponent: 0.71
  loss_at_1m_db: 57.9
  loss_exponent: 3.07
  loss_shadowing_std_db: 3.9
ieee4a-cm5:
  title: 802.15.4a CM5, outdoor, line of sight
  first_cluster_at_zero: true
  mean_clusters: 13.6
  cluster_rate_per_ns: 0.0448
  ray_rate_1_per_ns: 0.13
  ray_rate_2_per_ns: 2.41
  ray_rate_1_chance: 0.0078
  cluster_decay_ns: 31.7
  ray_decay_ns: 3.7
  cluster_fading_std_db: 3
  log_nakagami_mean: 0.77
  log_nakagami_std: 0.78
  frequency_exponent: 0.12
  loss_at_1m_db: 45.6
  loss_exponent: 1.76
  loss_shadowing_std_db: 0.83
ieee4a-cm6:
  title: 802.15.4a CM6, outdoor, no line of sight
  first_cluster_at_zero: false
  mean_clusters: 10.5
  cluster_rate_per_ns: 0.0243
  ray_rate_1_per_ns: 0.15
  ray_rate_2_per_ns: 1.13
  ray_rate_1_chance: 0.062
  cluster_decay_ns: 104.7
  ray_decay_ns: 9.3
  cluster_fading_std_db: 3
  log_nakagami_mean: 0.56
  log_nakagami_std: 0.25
  frequency_exponent: 0.13
  loss_at_1m_db: 73.0
  loss_exponent: 2.5
  loss_shadowing_std_db: 2
ieee4a-cm7:
  title: 802.15.4a CM7, industrial, line of sight
  first_cluster_at_zero: true
  mean_clusters: 4.75
  cluster_rate_per_ns: 0.0709
  dense_ray_rate_per_ns: 6
  cluster_decay_ns: 13.47
  ray_decay_ns: 0.651
  ray_decay_growth: 0.926
  cluster_fading_std_db: 4.32
  log_nakagami_mean: 0.36
  log_nakagami_std: 1.13
  first_ray_nakagami: 12.99
  frequency_exponent: -1.103
  loss_at_1m_db: 56.7
  loss_exponent: 1.2
  loss_shadowing_std_db: 6
ieee4a-cm8:
  title: 802.15.4a CM8, industrial, no line of sight
  first_cluster_at_zero: true
  mean_clusters: 0
  dense_ray_rate_per_ns: 6
  cluster_fading_std_db: 0
  first_cluster_rise_ns: 17.35
  first_cluster_decay_ns: 85.36
  first_cluster_dip: 1
  log_nakagami_mean: 0.3
  log_nakagami_std: 1.15
  frequency_exponent: -1.427
  loss_at_1m_db: 56.7
  loss_exponent: 2.15
  loss_shadowing_std_db: 6
ieee4a-cm9:
  title: 802.15.4a CM9, farm or open snow
  first_cluster_at_zero: false
  mean_clusters: 3.31
  cluster_rate_per_ns: 0.0305
  ray_rate_1_per_ns: 0.0225
  ray_rate_1_chance: 1
  cluster_decay_ns: 56
  ray_decay_ns: 0.92
  cluster_fading_std_db: 3
  log_nakagami_mean: 4.1
  log_nakagami_std: 2.5
  frequency_exponent: 0
  loss_at_1m_db: 48.96
  loss_exponent: 1.58
  loss_shadowing_std_db: 3.96
