namespace OrmPatterns.NH.Cli.Reading;

/// <summary>Finds what a log collector has put before every line, by comparing a line with the first line of its entry.</summary>
internal static class LinePrefix
{
    /// <summary>The length of the start that the line shares with the head, up to a separator. Numbers may differ, since they are times.</summary>
    public static int SharedLength(ReadOnlySpan<char> head, ReadOnlySpan<char> line)
    {
        var inHead = 0;
        var inLine = 0;
        var shared = 0;
        while (inHead < head.Length && inLine < line.Length)
        {
            if (char.IsAsciiDigit(head[inHead]) && char.IsAsciiDigit(line[inLine]))
            {
                inHead += DigitsAt(head[inHead..]);
                inLine += DigitsAt(line[inLine..]);
            }
            else if (head[inHead] == line[inLine])
            {
                inHead++;
                inLine++;
                shared = EndsPrefix(head[inHead - 1], head[inHead..]) ? inLine : shared;
            }
            else
            {
                break;
            }
        }

        // A shared indent is no prefix, and a collector may trim the end of an empty line.
        var length = inLine == line.Length && inHead >= head.TrimEnd().Length ? inLine : shared;
        return line[..length].IsWhiteSpace() ? 0 : length;
    }

    // A colon ends the file name or line number of grep, unless it stands inside a time.
    private static bool EndsPrefix(char last, ReadOnlySpan<char> rest) =>
        char.IsWhiteSpace(last) || last is '|' or '>' || (last == ':' && rest is not [>= '0' and <= '9', ..]);

    private static int DigitsAt(ReadOnlySpan<char> text)
    {
        var end = text.IndexOfAnyExceptInRange('0', '9');
        return end < 0 ? text.Length : end;
    }
}
