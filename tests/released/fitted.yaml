# A gr-uwbchan model. Parameters that are left out come from the base model.
version: 1
base: lab-fs
title: "Fitted to 3 responses"
parameters:
  cluster_rate_per_ns: 0.160148           # NOT SUPPORTED (3 distinct of 3 responses, and it takes 30): from lab-fs, scaled to the delay spread
  ray_rate_per_ns: 0.6                    # NOT SUPPORTED (498 MHz cannot resolve rays, which takes 1 GHz): from lab-fs
  early_cluster_decay_db_per_ns: 0.827431 # NOT SUPPORTED (3 distinct of 3 responses, and it takes 30): from lab-fs, scaled to the delay spread
  late_cluster_decay_db_per_ns: 0.720666  # NOT SUPPORTED (3 distinct of 3 responses, and it takes 30): from lab-fs, scaled to the delay spread
  ray_decay_db_per_ns: 2.21538            # NOT SUPPORTED (3 distinct of 3 responses, and it takes 30): from lab-fs, scaled to the delay spread
  tail_decay_db_per_ns: 0.80074           # NOT SUPPORTED (3 distinct of 3 responses, and it takes 30): from lab-fs, scaled to the delay spread
  ray_power_scale: 1.8                    # NOT SUPPORTED (scaling to unit energy cancels it): from lab-fs
  ray_power_shape: 1                      # NOT SUPPORTED (498 MHz cannot resolve rays, which takes 1 GHz): from lab-fs
  cluster_fading_std_db: 3.8              # NOT SUPPORTED (3 distinct of 3 responses, and it takes 30): from lab-fs
  shadowing_std_db: 0.2                   # NOT SUPPORTED (the radio's gain control hides the level): from lab-fs
