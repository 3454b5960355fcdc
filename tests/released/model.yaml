# A gr-uwbchan model. Parameters that are left out come from the base model.
version: 1
base: ieee4a-cm1
title: "802.15.4a CM1, home, line of sight"
parameters:
  first_cluster_at_zero: true             # otherwise it comes at a random time
  mean_clusters: 3                        # L, Poisson mean; there is always one
  cluster_rate_per_ns: 0.047              # Λ, arrival rate of clusters
  ray_rate_1_per_ns: 1.54                 # λ1, one arrival rate of rays
  ray_rate_2_per_ns: 0.15                 # λ2, the other
  ray_rate_1_chance: 0.095                # β, chance that a gap takes λ1
  dense_ray_rate_per_ns: null             # 1/Δ: rays on a grid instead
  cluster_decay_ns: 22.61                 # Γ, time constant of the clusters
  ray_decay_ns: 12.53                     # γ0, time constant in a cluster
  ray_decay_growth: 0                     # kγ, growth of γ with the cluster's time
  cluster_fading_std_db: 2.75             # σc, log-normal fading of a cluster
  first_cluster_rise_ns: null             # γrise: the first one rises
  first_cluster_decay_ns: null            # γ1, its decay after the rise
  first_cluster_dip: null                 # χ, how far down its first ray starts
  log_nakagami_mean: 0.67                 # m0, mean of ln m
  log_nakagami_std: 0.28                  # σm, standard deviation of ln m
  first_ray_nakagami: null                # m of the very first ray
  frequency_exponent: 1.12                # κ: amplitude goes as frequency^-κ
  loss_at_1m_db: 43.9                     # PL0
  loss_exponent: 1.79                     # n
  loss_shadowing_std_db: 2.22             # σS, applied with the path loss
