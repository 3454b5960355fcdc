# Table II of Kovács, Nguyen, Eggers and Olesen, "Enhanced UWB Radio Channel Model for
# Short-Range Communication Scenarios Including User Dynamics". kovacs.py explains each name.
common:
  ray_rate_per_ns: 0.6
lab-fs:
  title: Laboratory, free space
  cluster_rate_per_ns: 0.06
  early_cluster_decay_db_per_ns: 0.31
  late_cluster_decay_db_per_ns: 0.27
  ray_decay_db_per_ns: 0.83
  tail_decay_db_per_ns: 0.3
  ray_power_scale: 1.8
  ray_power_shape: 1.0
  cluster_fading_std_db: 3.8
  shadowing_std_db: 0.2
lab-us:
  title: Laboratory, held by a user
  cluster_rate_per_ns: 0.068
  early_cluster_decay_db_per_ns: 0.35
  late_cluster_decay_db_per_ns: 0.27
  ray_decay_db_per_ns: 1.0
  tail_decay_db_per_ns: 0.3
  ray_power_scale: 1.8
  ray_power_shape: 0.9
  cluster_fading_std_db: 5.6
  shadowing_std_db: 4.5
can-fs:
  title: Conference room, free space
  cluster_rate_per_ns: 0.056
  early_cluster_decay_db_per_ns: 0.18
  late_cluster_decay_db_per_ns: 0.13
  ray_decay_db_per_ns: 0.85
  tail_decay_db_per_ns: 0.2
  ray_power_scale: 2.0
  ray_power_shape: 0.8
  cluster_fading_std_db: 3.8
  shadowing_std_db: 0.1
can-us:
  title: Conference room, held by a user
  cluster_rate_per_ns: 0.056
  early_cluster_decay_db_per_ns: 0.21
  late_cluster_decay_db_per_ns: 0.13
  ray_decay_db_per_ns: 0.95
  tail_decay_db_per_ns: 0.2
  ray_power_scale: 2.0
  ray_power_shape: 0.8
  cluster_fading_std_db: 4.0
  shadowing_std_db: 1.7
haa-fs:
  title: Hallway, free space
  cluster_rate_per_ns: 0.056
  early_cluster_decay_db_per_ns: 0.12
  late_cluster_decay_db_per_ns: 0.1
  ray_decay_db_per_ns: 0.8
  tail_decay_db_per_ns: 0.2
  ray_power_scale: 2.0
  ray_power_shape: 0.8
  cluster_fading_std_db: 4.0
  shadowing_std_db: 0.2
haa-us:
  title: Hallway, held by a user
  cluster_rate_per_ns: 0.06
  early_cluster_decay_db_per_ns: 0.13
  late_cluster_decay_db_per_ns: 0.1
  ray_decay_db_per_ns: 0.98
  tail_decay_db_per_ns: 0.2
  ray_power_scale: 2.0
  ray_power_shape: 0.8
  cluster_fading_std_db: 4.5
  shadowing_std_db: 2.3
