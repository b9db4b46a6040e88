"""GPS and IMU fusion. From the outside in: `estimator` checks the inputs and says what is wrong,
`supervisor` starts and rescues filters, `inertial_filter` is the filter, and `motion` its model."""
