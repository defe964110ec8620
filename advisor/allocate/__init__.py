"""The best allocation of lift gas on a simulator, by a trust region whose model has one curve a well."""
