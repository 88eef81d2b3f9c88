def test_pca_ga_finds_the_direction_in_a_pocket(figures):
    found = figures("mocap", "pipeline=modes", only="nexus5")
    assert found["direction_deg/pocket"] <= 24
    assert found["direction_deg/call"] <= 17
