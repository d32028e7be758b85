using System.Runtime.InteropServices;
using System.Text;
using System.Text.RegularExpressions;
using System.Text.Unicode;

namespace OrmPatterns.NH.Cli.Reading;

/// <summary>The lines of a log, whatever its encoding and line ends, without colour codes. It holds one line at a time.</summary>
internal sealed partial class LogText
{
    /// <summary>Of a longer line, one character more than this is kept.</summary>
    public const int MaxLength = 1_000_000;

    private readonly Stream _stream;
    private readonly Encoding _legacy;
    private readonly byte[] _buffer = new byte[(MaxLength * 4) + (1 << 17)];
    private readonly Encoding? _wide;
    private readonly int _unit = 1;
    private int _start;
    private int _end;
    private bool _isAtEnd;
    private bool _skipsLine;
    private bool _followsReturn;

    public LogText(Stream stream, Encoding legacy, string name)
    {
        _stream = stream;
        _legacy = legacy;
        while (_end < 4096 && !_isAtEnd)
        {
            Fill();
        }

        var head = _buffer.AsSpan(0, Math.Min(_end, 4096));
        _wide = head switch
        {
            [0xFF, 0xFE, 0, 0, ..] or [not 0, 0, 0, 0, not 0, 0, 0, 0, ..] => Encoding.UTF32,
            [0, 0, 0xFE, 0xFF, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: true),
            [0xFF, 0xFE, ..] => Encoding.Unicode,
            [0xFE, 0xFF, ..] => Encoding.BigEndianUnicode,
            _ => ZerosAt(head, 1) > head.Length / 4 && ZerosAt(head, 0) < head.Length / 16 ? Encoding.Unicode
            : ZerosAt(head, 0) > head.Length / 4 && ZerosAt(head, 1) < head.Length / 16 ? Encoding.BigEndianUnicode
            : null,
        };
        _unit = _wide?.GetByteCount("\n") ?? 1;
        if (head is [0x1F, 0x8B, ..] or [(byte)'P', (byte)'K', 3, 4, ..])
        {
            throw new BadInputException(
                $"{name} is compressed. Unpack it, or pipe it in: zcat FILE | ormpatterns inspect -"
            );
        }

        // A log that was cut short while it was open begins with zeros.
        if (
            _wide is null
            && head.TrimStart((byte)0) is var text
            && text.Contains((byte)0)
            && CountControls(text) > text.Length / 20
        )
        {
            throw new BadInputException($"{name} is not text. Pass a log file.");
        }
    }

    public long BytesRead { get; private set; }

    public static Encoding EncodingNamed(string name)
    {
        try
        {
            return int.TryParse(name, out var page) ? Encoding.GetEncoding(page) : Encoding.GetEncoding(name);
        }
        catch (Exception failure) when (failure is ArgumentException or NotSupportedException)
        {
            throw new BadInputException(
                $"There is no encoding '{name}'. Give a name such as windows-1251, or the number of a code page."
            );
        }
    }

    /// <summary>Null at the end.</summary>
    public string? ReadLine()
    {
        while (true)
        {
            var rest = _buffer.AsSpan(_start, _end - _start);
            var (length, isReturn) = LineEnd(rest);
            if (length < 0 && !_isAtEnd && rest.Length <= MaxLength * 4)
            {
                Fill();
                continue;
            }

            if (rest.IsEmpty)
            {
                return null;
            }

            var line =
                length >= 0 ? rest[..length]
                : _isAtEnd ? rest
                : rest[..^(rest.Length % _unit)];
            var isSkipped = _skipsLine || (_followsReturn && length == 0 && !isReturn);
            _start += line.Length + (length < 0 ? 0 : _unit);
            _skipsLine = length < 0;
            _followsReturn = isReturn;
            if (!isSkipped)
            {
                return Decode(line);
            }
        }
    }

    private static int ZerosAt(ReadOnlySpan<byte> bytes, int parity)
    {
        var zeros = 0;
        for (var i = parity; i < bytes.Length; i += 2)
        {
            zeros += bytes[i] == 0 ? 1 : 0;
        }

        return zeros;
    }

    private static int CountControls(ReadOnlySpan<byte> bytes) =>
        bytes.ToArray().Count(b => b is < 9 or (> 13 and < 27));

    [GeneratedRegex(@"\e\[[0-?]*[ -/]*[@-~]|\e\][^\a\e]{0,2000}(\a|\e\\)")]
    private static partial Regex ColourCodes();

    private (int Length, bool IsReturn) LineEnd(ReadOnlySpan<byte> bytes)
    {
        var shift = _wide?.CodePage is 1201 or 12001 ? (_unit - 1) * 8 : 0;
        var at = _unit switch
        {
            1 => bytes.IndexOfAny((byte)'\n', (byte)'\r'),
            2 => MemoryMarshal.Cast<byte, ushort>(bytes).IndexOfAny((ushort)('\n' << shift), (ushort)('\r' << shift)),
            _ => MemoryMarshal.Cast<byte, int>(bytes).IndexOfAny('\n' << shift, '\r' << shift),
        };
        return at < 0 ? (-1, false) : (at * _unit, bytes[(at * _unit) + (shift / 8)] == '\r');
    }

    // Each line is judged alone, since a log may be put together from several programs' output.
    private string Decode(ReadOnlySpan<byte> bytes)
    {
        var line = (_wide ?? (Utf8.IsValid(bytes) ? Encoding.UTF8 : _legacy))
            .GetString(bytes)
            .TrimStart('\uFEFF', '\0')
            .Replace('\u00A0', ' ');
        if (line.Length > MaxLength)
        {
            line = line[..(MaxLength + 1)];
        }

        return line.Length <= MaxLength && line.Contains('\e', StringComparison.Ordinal)
            ? ColourCodes().Replace(line, "")
            : line;
    }

    private void Fill()
    {
        _buffer.AsSpan(_start, _end - _start).CopyTo(_buffer);
        (_start, _end) = (0, _end - _start);
        var read = _stream.Read(_buffer, _end, Math.Min(1 << 16, _buffer.Length - _end));
        _end = _end + read;
        _isAtEnd = read == 0;
        BytesRead += read;
    }
}
