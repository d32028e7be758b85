using System.Globalization;
using System.Net;
using System.Runtime.CompilerServices;
using System.Text;

namespace OrmPatterns.NH.AspNetCore;

/// <summary>Markup from an interpolated string. Whatever stands in a hole is encoded, unless it is markup itself.</summary>
[InterpolatedStringHandler]
internal readonly struct Html(int literalLength, int formattedCount)
{
    private readonly StringBuilder? _text = new(literalLength + (formattedCount * 8));

    public static Html Of(Html markup) => markup;

    public void AppendLiteral(string markup) => _text!.Append(markup);

    public void AppendFormatted(Html markup) => _text!.Append(markup._text);

    public void AppendFormatted(IEnumerable<Html> markup) => _text!.AppendJoin("", markup);

    public void AppendFormatted(string? text) => _text!.Append(WebUtility.HtmlEncode(text));

    public void AppendFormatted(IFormattable value, string? format = null) =>
        AppendFormatted(value.ToString(format, CultureInfo.InvariantCulture));

    public override string ToString() => _text?.ToString() ?? "";
}
