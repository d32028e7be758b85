using System.Xml.Linq;
using static System.FormattableString;

namespace OrmPatterns.NH.Benchmarks;

/// <summary>Draws our time over EF Core's as bars, with a panel for each database.</summary>
public sealed class Chart
{
    private const int LabelWidth = 330;
    private const int PanelWidth = 290;
    private const int PixelsForOne = 100;
    private const int RowHeight = 34;
    private const int Top = 56;
    private const string UsualColour = "#9db8d9";
    private const string BestColour = "#1f4e8c";

    private static readonly XNamespace Svg = "http://www.w3.org/2000/svg";

    private readonly List<(string Work, bool IsPostgreSql, double Usual, double Best)> _bars = [];

    public void Add(string work, bool isPostgreSql, double usual, double best) =>
        _bars.Add((work, isPostgreSql, usual, best));

    public void Save(string path)
    {
        var works = _bars.Select(bar => bar.Work).Distinct().ToList();
        var bottom = Top + (works.Count * RowHeight);
        var image = new XElement(
            Svg + "svg",
            new XAttribute("viewBox", $"0 0 {LabelWidth + (2 * PanelWidth)} {bottom + 8}"),
            new XAttribute("font-family", "sans-serif"),
            new XAttribute("font-size", 12),
            Box(0, 0, LabelWidth + (2 * PanelWidth), bottom + 8, "white"),
            Text(8, 18, "Our time over EF Core's. Left of the line, we are ahead."),
            Box(8, 32, 12, 12, UsualColour),
            Text(24, 42, "over usual EF"),
            Box(128, 32, 12, 12, BestColour),
            Text(144, 42, "over best EF"),
            works.Select((work, row) => Text(8, Top + (row * RowHeight) + 17, work))
        );
        foreach (var (panel, name) in ((string[])["SQLite", "PostgreSQL"]).Index())
        {
            var left = LabelWidth + (panel * PanelWidth);
            image.Add(Text(left, 42, name), Box(left + PixelsForOne, Top - 6, 1, bottom - Top + 6, "#bbbbbb"));
            foreach (var bar in _bars.Where(bar => bar.IsPostgreSql == (panel == 1)))
            {
                var top = Top + (works.IndexOf(bar.Work) * RowHeight);
                image.Add(Bar(left, top, bar.Usual, UsualColour), Bar(left, top + 13, bar.Best, BestColour));
            }
        }

        image.Save(path);
    }

    private static XElement[] Bar(int left, int top, double ratio, string colour)
    {
        var width = (int)Math.Min(ratio * PixelsForOne, PanelWidth - 40);
        return [Box(left, top, width, 12, colour), Text(left + width + 4, top + 10, Invariant($"{ratio:0.00}"))];
    }

    private static XElement Box(int x, int y, int width, int height, string colour) =>
        new(
            Svg + "rect",
            new XAttribute("x", x),
            new XAttribute("y", y),
            new XAttribute("width", width),
            new XAttribute("height", height),
            new XAttribute("fill", colour)
        );

    private static XElement Text(int x, int y, string text) =>
        new(Svg + "text", new XAttribute("x", x), new XAttribute("y", y), text);
}
