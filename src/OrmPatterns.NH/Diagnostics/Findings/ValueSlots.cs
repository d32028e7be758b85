using System.Text;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Diagnostics.Findings;

internal enum SlotRole
{
    Other,

    /// <summary>Picks rows by equality.</summary>
    Key,

    /// <summary>The size of a page.</summary>
    Limit,

    /// <summary>Goes into a new row.</summary>
    Inserted,
}

/// <summary>The place of a value: a parameter by name, one by its position from 1 as its name, or a literal.</summary>
internal readonly record struct ValueSlot(string? Parameter, string? Literal, SlotRole Role, string? Column);

/// <summary>Finds the values of a statement, and writes its text without them.</summary>
internal sealed class ValueSlots
{
    private readonly SqlOutline _outline;
    private readonly SqlTokens _tokens;
    private readonly StringBuilder _text = new();
    private readonly List<string> _insertColumns = [];
    private int _positions;

    public ValueSlots(string sql, SqlOutline outline)
    {
        _outline = outline;
        _tokens = outline.Tokens;
        for (var i = 0; i < _tokens.Count; i++)
        {
            var end = EndOfValue(i);
            if (NeedsSpaceBefore(i))
            {
                _text.Append(' ');
            }

            if (end > i)
            {
                _text.Append('?');
                var startsList = _tokens[i - 1].Is("(") && _tokens[i - 2].Is("in");
                var next = startsList ? ReadList(sql, i) : Read(sql, i, end, RoleOf(i, end));
                i = next - 1;
                continue;
            }

            _text.Append(sql, _tokens[i].Start, _tokens[i].End - _tokens[i].Start);
            HasList |=
                _tokens[i].IsAny("any", "unnest", "json_each") && _tokens[i + 1].Is("(") && EndOfValue(i + 2) > i + 2;
            if (
                _tokens[i].IsName
                && _tokens[i - 1].IsAny("(", ",")
                && outline.PlaceOf(i).Clause == Clause.InsertColumns
            )
            {
                _insertColumns.Add(_tokens[i].Text);
            }
        }

        Text = _text.ToString().TrimEnd(';', ' ');
        ReadAlternativesAsList();
    }

    public string Text { get; }

    public List<ValueSlot> Slots { get; } = [];

    public bool HasList { get; private set; }

    public static bool IsLimit(SqlTokens tokens, int value) =>
        tokens[value - 1].Is("limit")
        || (tokens[value - 1].IsAny("first", "next") && tokens[value - 2].Is("fetch"))
        || tokens[tokens[value - 1].Is("(") ? value - 2 : value - 1].Is("top");

    private bool NeedsSpaceBefore(int at) =>
        at > 0 && _tokens[at - 1].End < _tokens[at].Start && !_tokens[at].IsAny(",", ")") && !_tokens[at - 1].Is("(");

    /// <summary>The token after the value that starts here, or this one if none does.</summary>
    private int EndOfValue(int at)
    {
        var token = _tokens[at];
        var next = _tokens[at + 1];
        var touches = token.End == next.Start;
        return token switch
        {
            { Kind: TokenKind.Parameter or TokenKind.String } => at + 1,
            { Kind: TokenKind.Number }
                when _outline.PlaceOf(at).Clause == Clause.Ordering && _tokens[at - 1].IsAny("by", ",") => at,
            { Kind: TokenKind.Number } => touches && next.Is(".") && _tokens[at + 2].Kind == TokenKind.Number
                ? at + 3
                : at + 1,
            { Kind: TokenKind.Symbol, Text: "?" } => touches && next.Kind is TokenKind.Word or TokenKind.Number
                ? at + 2
                : at + 1,
            { Kind: TokenKind.Word, Text: "N" } when touches && next.Kind == TokenKind.String => at + 2,
            _ => at,
        };
    }

    private int Read(string sql, int at, int end, (SlotRole Role, string? Column) use)
    {
        var name = ReadParameterName(at, end);
        var literal = name is null ? sql[_tokens[at].Start.._tokens[end - 1].End] : null;
        Slots.Add(new ValueSlot(name, literal, use.Role, use.Column));
        return end;
    }

    /// <summary>The name of the parameter at this token, or null for a literal. A plain question mark is named by its position.</summary>
    private string? ReadParameterName(int at, int end)
    {
        if (_tokens[at].Kind == TokenKind.Parameter)
        {
            return _tokens[at].Text;
        }

        if (!_tokens[at].Is("?"))
        {
            return null;
        }

        if (end > at + 1)
        {
            return _tokens[at + 1].Text;
        }

        _positions++;
        return FormattableString.Invariant($"{_positions}");
    }

    private int ReadList(string sql, int at)
    {
        var isSingle = !_tokens[EndOfValue(at)].Is(",");
        HasList |= !isSingle;
        var end = Read(sql, at, EndOfValue(at), isSingle ? (SlotRole.Key, _tokens[at - 3].Text) : default);
        while (_tokens[end].Is(",") && EndOfValue(end + 1) > end + 1)
        {
            end = Read(sql, end + 1, EndOfValue(end + 1), default);
        }

        return end;
    }

    private (SlotRole Role, string? Column) RoleOf(int at, int end)
    {
        if (IsLimit(_tokens, at))
        {
            return (SlotRole.Limit, null);
        }

        if (_outline.Kind == StatementKind.Insert)
        {
            return Slots.Count < _insertColumns.Count ? (SlotRole.Inserted, _insertColumns[Slots.Count]) : default;
        }

        if (_outline.PlaceOf(at).Clause == Clause.Set)
        {
            return default;
        }

        if (_tokens[at - 1].Is("="))
        {
            return (SlotRole.Key, _tokens[at - 2].Text);
        }

        return _tokens[end].Is("=")
            ? (SlotRole.Key, _tokens[_tokens[end + 2].Is(".") ? end + 3 : end + 1].Text)
            : default;
    }

    /// <summary>
    /// Treats <c>(a = ? and b = ?) or (a = ? and b = ?)</c> as a list, since a batch of composite ids is written so.
    /// </summary>
    private void ReadAlternativesAsList()
    {
        var repeated = Slots
            .Where(slot => slot is { Role: SlotRole.Key, Literal: null })
            .Distinct()
            .CountBy(slot => slot.Column!)
            .Where(column => column.Value > 1)
            .Select(column => column.Key)
            .ToHashSet();
        if (repeated.Count == 0 || !Text.Contains(" or ", StringComparison.OrdinalIgnoreCase))
        {
            return;
        }

        HasList = true;
        for (var i = 0; i < Slots.Count; i++)
        {
            if (Slots[i].Role == SlotRole.Key && repeated.Contains(Slots[i].Column!))
            {
                Slots[i] = Slots[i] with { Role = SlotRole.Other };
            }
        }
    }
}
