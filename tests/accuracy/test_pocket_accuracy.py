def test_pocket_finds_the_walking_direction(figures):
    assert figures("mocap", "pipeline=pocket", only="nexus5.*pocket")["direction_deg"] <= 23
