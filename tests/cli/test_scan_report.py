def test_the_table_resolves_axes_and_fitted_values(drake, write):
    write("steep.py", "gDM = 2\ndef sv(s, g): return 1e-9 * g**5000 + 0 * s")
    grid = "--grid", "mDM=62.54451,62.54454", "--grid", "antiparticle=false,true"
    options = "--fit", "g", "--bounds", "0.999:1.001", "--solvers", "nBE", "--jobs", "1", "--out", "s.h5"
    fitted = drake("scan", "steep.py", *grid, *options, "--json").json["fitted"]
    text = drake("show", "s.h5").out
    rows = [line.split() for line in text.splitlines() if line.rstrip().endswith(" ok")]
    assert [row[0] for row in rows] == ["62.54451"] * 2 + ["62.54454"] * 2
    for row, value, error in zip(rows, fitted["value"], fitted["error"], strict=True):
        assert abs(float(row[2]) - value) < error
    assert "Oh2_total nBE" in text


def test_an_export_names_the_files_that_the_scan_lacks(drake, write):
    write("lazy/rate.dat", "2e-9")
    source = """
        import pathlib
        gDM = 2
        def sv(s, channel):
            return float((pathlib.Path(__file__).parent / f"{channel}.dat").read_text()) + 0 * s
    """
    write("lazy/lazy.py", source)
    options = "--set", "mDM=100", "--solvers", "nBE", "--jobs", "1", "--out", "s.h5"
    assert drake("scan", "lazy/lazy.py", "--grid", "channel=rate", *options).status == 0
    assert "does not store: rate.dat" in " ".join(drake("export", "s.h5", "--format", "toml").err.split())
