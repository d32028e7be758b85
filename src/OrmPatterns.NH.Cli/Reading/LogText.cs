using System.Runtime.InteropServices;
using System.Text;
using System.Text.RegularExpressions;
using System.Text.Unicode;

namespace OrmPatterns.NH.Cli.Reading;

/// <summary>The lines of a log, whatever its encoding and line ends, without colour codes. It holds one line at a time.</summary>
internal sealed partial class LogText
{
    /// <summary>The longest line that is read whole. A longer one is cut to one character more, so that callers can tell.</summary>
    public const int MaxLength = 1_000_000;

    private const int MaxLineBytes = MaxLength * 4;
    private const int ReadSize = 64 * 1024;
    private const int Utf16BigEndian = 1201;
    private const int Utf32BigEndian = 12001;

    private readonly Stream _stream;
    private readonly Encoding _legacy;
    private readonly byte[] _buffer = new byte[MaxLineBytes + (2 * ReadSize)];
    private readonly Encoding? _wideEncoding;
    private readonly int _codeUnitSize = 1;
    private int _start;
    private int _end;
    private bool _isAtEnd;
    private bool _isInRestOfLongLine;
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
        _wideEncoding = DetectWideEncoding(head);
        _codeUnitSize = _wideEncoding?.GetByteCount("\n") ?? 1;
        if (head is [0x1F, 0x8B, ..] or [(byte)'P', (byte)'K', 3, 4, ..])
        {
            throw new BadInputException(
                $"{name} is compressed. Unpack it, or pipe it in: zcat FILE | ormpatterns inspect -"
            );
        }

        if (_wideEncoding is null && IsBinary(head))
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

    /// <summary>Returns the next line, or null at the end of the log.</summary>
    public string? ReadLine()
    {
        while (true)
        {
            var rest = _buffer.AsSpan(_start, _end - _start);
            var (length, isReturn) = LineEnd(rest);
            if (length < 0 && !_isAtEnd && rest.Length <= MaxLineBytes)
            {
                Fill();
                continue;
            }

            if (rest.IsEmpty)
            {
                return null;
            }

            var line = rest;
            if (length >= 0)
            {
                line = rest[..length];
            }
            else if (!_isAtEnd)
            {
                // The line is too long. It is cut at a whole code unit, and its remainder is skipped.
                line = rest[..^(rest.Length % _codeUnitSize)];
            }

            var isLineFeedOfCrLf = _followsReturn && length == 0 && !isReturn;
            var isSkipped = _isInRestOfLongLine || isLineFeedOfCrLf;
            _start += line.Length + (length < 0 ? 0 : _codeUnitSize);
            _isInRestOfLongLine = length < 0;
            _followsReturn = isReturn;
            if (!isSkipped)
            {
                return Decode(line);
            }
        }
    }

    /// <summary>Recognizes UTF-16 and UTF-32, by a byte order mark or by where the zero bytes are. Returns null for others.</summary>
    private static Encoding? DetectWideEncoding(ReadOnlySpan<byte> head) =>
        head switch
        {
            [0xFF, 0xFE, 0, 0, ..] or [not 0, 0, 0, 0, not 0, 0, 0, 0, ..] => Encoding.UTF32,
            [0, 0, 0xFE, 0xFF, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: true),
            [0xFF, 0xFE, ..] => Encoding.Unicode,
            [0xFE, 0xFF, ..] => Encoding.BigEndianUnicode,
            _ when HasZerosMostlyAt(head, parity: 1) => Encoding.Unicode,
            _ when HasZerosMostlyAt(head, parity: 0) => Encoding.BigEndianUnicode,
            _ => null,
        };

    private static bool HasZerosMostlyAt(ReadOnlySpan<byte> bytes, int parity) =>
        ZerosAt(bytes, parity) > bytes.Length / 4 && ZerosAt(bytes, 1 - parity) < bytes.Length / 16;

    private static bool IsBinary(ReadOnlySpan<byte> head)
    {
        // A log that was cut short while it was open begins with zeros.
        var text = head.TrimStart((byte)0);
        return text.Contains((byte)0) && CountControls(text) > text.Length / 20;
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
        // In big-endian text, the byte of an ASCII character is the last of its code unit.
        var isBigEndian = _wideEncoding?.CodePage is Utf16BigEndian or Utf32BigEndian;
        var asciiOffset = isBigEndian ? _codeUnitSize - 1 : 0;
        var shift = asciiOffset * 8;
        var at = _codeUnitSize switch
        {
            1 => bytes.IndexOfAny((byte)'\n', (byte)'\r'),
            2 => MemoryMarshal.Cast<byte, ushort>(bytes).IndexOfAny((ushort)('\n' << shift), (ushort)('\r' << shift)),
            _ => MemoryMarshal.Cast<byte, int>(bytes).IndexOfAny('\n' << shift, '\r' << shift),
        };
        if (at < 0)
        {
            return (-1, false);
        }

        var length = at * _codeUnitSize;
        return (length, bytes[length + asciiOffset] == '\r');
    }

    // Each line is judged alone, since a log may be put together from several programs' output.
    private string Decode(ReadOnlySpan<byte> bytes)
    {
        var encoding = _wideEncoding ?? (Utf8.IsValid(bytes) ? Encoding.UTF8 : _legacy);
        var line = encoding.GetString(bytes).TrimStart('\uFEFF', '\0').Replace('\u00A0', ' ');
        if (line.Length > MaxLength)
        {
            return line[..(MaxLength + 1)];
        }

        return line.Contains('\e', StringComparison.Ordinal) ? ColourCodes().Replace(line, "") : line;
    }

    private void Fill()
    {
        _buffer.AsSpan(_start, _end - _start).CopyTo(_buffer);
        _end -= _start;
        _start = 0;
        var read = _stream.Read(_buffer, _end, Math.Min(ReadSize, _buffer.Length - _end));
        _end += read;
        _isAtEnd = read == 0;
        BytesRead += read;
    }
}
