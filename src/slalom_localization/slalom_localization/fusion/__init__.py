"""GPS and IMU fusion. `estimator` joins the stages: `inputs` screens what the sensors send,
`checks` compares the sensors with each other, `tracking` starts filters and settles their
disagreements with the GPS, and `filter` is the Kalman filter and its models."""
