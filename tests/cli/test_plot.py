import shutil
import unittest
import xml.etree.ElementTree as ElementTree

from program import TINY, ProgramTest


@unittest.skipUnless(shutil.which("gnuplot"), "needs gnuplot")
class Plot(ProgramTest):
    def texts(self, *flags):
        self.cuspde("plot", "u", "--output", "picture.svg", *flags)
        nodes = ElementTree.fromstring(self.read("picture.svg")).findall(".//{*}text")
        return ["".join(node.itertext()).strip() for node in nodes]

    def test_each_kind_is_labelled(self):
        self.cuspde("solve", "arctan", "--paths", 3, "--save", "u", *TINY)
        self.assertLessEqual({"mean(x)", "computed", "exact", "path 2"}, set(self.texts()))
        self.assertLessEqual(
            {"x[4]", "exact", "path 1"}, set(self.texts("--kind", "slice", "--coordinate", 4))
        )
        self.assertLessEqual({"t", "5% to 95%", "mean of 3"}, set(self.texts("--kind", "time", "--at", -0.1)))
        self.assertIn("mean squared residual", self.texts("--kind", "loss"))
        self.assertNotIn("path 0", self.texts("--path", 1))
        self.cuspde("plot", "u", "--output", "picture.PNG")
        self.assertEqual(self.read("picture.PNG")[:4], b"\x89PNG")

    def test_a_map_has_two_coordinates_and_a_panel_for_each_path(self):
        self.cuspde("solve", "arctan", "--paths", 2, "--save", "u", *TINY)
        texts = self.texts("--kind", "map", "--coordinates", "3,1", "--time", 0.5, "--at", 0.1)
        self.assertLessEqual({"x[3]", "x[1]", "u", "path 0", "path 1"}, set(texts))
        plot = ("plot", "u", "--output", "picture.svg")
        for pair in ("1,1", "0,5", "2"):
            self.assert_fails(2, "--coordinates", *plot, "--kind", "map", "--coordinates", pair)
        self.assert_fails(2, "--kind map", *plot, "--coordinates", "0,1")

    def test_a_region_of_one_point_is_drawn_over_time_or_over_a_given_range(self):
        self.cuspde("solve", "hjb", "--dim", 2, "--save", "u", *TINY)
        self.assertIn("t", self.texts())
        self.assert_fails(2, "--range", "plot", "u", "--output", "picture.svg", "--kind", "slice")
        self.assertIn("x[0]", self.texts("--kind", "slice", "--range", "-1,1", "--time", 0.5))

    def test_a_users_text_stays_text(self):
        for name in ('it\'s `touch made` @x "a_b^c" <&> 50% \\', "'", "'''; print 1 #", "a&#xb ]]> é"):
            self.write(f"{name}.toml", self.cuspde("show", "arctan").stdout)
            self.cuspde("solve", f"{name}.toml", "--save", "u", *TINY)
            self.assertIn(
                f"{name},d=5:t=0".replace(" ", "").replace("'", "\u2019"),
                [text.replace(" ", "") for text in self.texts()],
            )
        self.cuspde("plot", "u", "--output", "|touch made #.svg")
        self.assertIn("|touch made #.svg", self.names())
        self.assertNotIn("made", self.names())

    def test_bad_flags_are_2_and_a_missing_gnuplot_is_1(self):
        self.cuspde("solve", "arctan", "--save", "u", *TINY)
        self.assert_fails(2, ".svg or .png", "plot", "u", "--output", "picture.pdf")
        self.assert_fails(2, "no folder", "plot", "u", "--output", "missing/picture.svg")
        for flag, value in (
            ("--path", 1),
            ("--component", 1),
            ("--coordinate", 5),
            ("--range", "1,0"),
            ("--at", 0),
        ):
            self.assert_fails(2, flag, "plot", "u", "--output", "picture.svg", flag, value)
        self.assert_fails(
            1, "gnuplot-nox", "plot", "u", "--output", "picture.svg", env={"PATH": str(self.folder)}
        )
        self.assertEqual(self.names(), ["u"])
