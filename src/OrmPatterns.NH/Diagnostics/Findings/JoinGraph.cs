using System.Text.RegularExpressions;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Diagnostics.Findings;

/// <summary>Names the collection whose rows a table holds by this key column, or gives null if that is none.</summary>
internal delegate string? CollectionNames(string table, string keyColumn);

/// <summary>How the tables of the outermost select hang together.</summary>
internal sealed partial class JoinGraph
{
    private readonly List<Source> _sources = [];
    private readonly bool _isDisconnected;

    public JoinGraph(SqlOutline outline)
    {
        var tokens = outline.Tokens;
        var select = Enumerable
            .Range(0, tokens.Count)
            .FirstOrDefault(i => tokens[i].Is("select") && !outline.PlaceOf(i).InSubquery, -1);
        if (select < 0)
        {
            return;
        }

        var scope = outline.PlaceOf(select).Scope;
        _sources.AddRange(scope.TablesByAlias.Select(pair => new Source(pair.Key, pair.Value)));
        var isCrossed = false;
        for (var i = select; i < tokens.Count; i++)
        {
            var place = outline.PlaceOf(i);
            isCrossed |=
                place.Scope == scope
                && (tokens[i].Is("cross") || (tokens[i].Is(",") && place is { Clause: Clause.From, Function: null }));
            if (place.Scope == scope && place.Clause == Clause.Select && ColumnAt(tokens, i) is var (selected, _))
            {
                selected.IsSelected = true;
            }
            else if (place.Clause != Clause.Select && ColumnAt(tokens, i) is { } left)
            {
                Connect(left, tokens, i + 3);
            }
        }

        _isDisconnected =
            isCrossed
            && _sources.Count > 1
            && _sources.Exists(source => source.Group != _sources[0].Group)
            && !Enumerable.Range(0, tokens.Count).Any(i => HidesConnection(tokens, i));
    }

    /// <summary>Whether the rows multiply, and the collections that make them, where the mapping is known.</summary>
    public (bool Multiplies, string? Collections) Product(CollectionNames? mapped)
    {
        if (_isDisconnected || _sources.Count < 3)
        {
            return (_isDisconnected, null);
        }

        var collections = _sources.FindAll(source =>
            source.Parent is not null
            && _sources.Exists(other => other.IsSelected && other.IsWithin(source))
            && (mapped is null ? LooksLikeCollection(source) : mapped(source.Table, source.Column) is not null)
        );
        var siblings = collections.FindAll(collection =>
            collections.Exists(other => !collection.IsWithin(other) && !other.IsWithin(collection))
        );
        if (mapped is null || siblings.Count == 0)
        {
            return (siblings.Count > 0, null);
        }

        return (true, string.Join(", ", siblings.Select(source => mapped(source.Table, source.Column))));
    }

    /// <summary>The mapped collections that are joined.</summary>
    public string? Collections(CollectionNames? mapped)
    {
        var names = _sources.Select(source => mapped?.Invoke(source.Table, source.Column)).OfType<string>().ToList();
        return names.Count > 0 ? string.Join(", ", names) : null;
    }

    /// <summary>Whether the token may connect tables in a way that the text does not show, as a column without an alias does.</summary>
    private static bool HidesConnection(SqlTokens tokens, int at)
    {
        if (tokens[at].IsAny("using", "natural", "lateral", "apply", "json_each", "unnest"))
        {
            return true;
        }

        var comparesNames = tokens[at].Is("=") && tokens[at - 1].IsName && tokens[at + 1].IsName;
        var hasBothAliases = tokens[at - 2].Is(".") && tokens[at + 2].Is(".");
        return comparesNames && !hasBothAliases && !tokens[at + 1].IsAny("true", "false", "any");
    }

    // The further tables of one entity have its alias and a number.
    private static bool LooksLikeCollection(Source source) =>
        IsKey(source.Parent!.Table, source.ParentColumn)
        && !IsKey(source.Table, source.Column)
        && !FurtherTable().IsMatch(source.Alias);

    private static bool IsKey(string table, string column)
    {
        var name = column.Replace("_", "", StringComparison.Ordinal);
        var owner = table[(table.LastIndexOf('.') + 1)..].Replace("_", "", StringComparison.Ordinal);
        return name.EndsWith("id", StringComparison.OrdinalIgnoreCase)
            && owner.StartsWith(name[..^2], StringComparison.OrdinalIgnoreCase)
            && (name.Length == 2 || owner.Length <= name.Length);
    }

    [GeneratedRegex(@"_[1-9]\d*_$")]
    private static partial Regex FurtherTable();

    private (Source Source, string Column)? ColumnAt(SqlTokens tokens, int at) =>
        tokens[at + 1].Is(".")
        && _sources.Find(source => source.Alias.Equals(tokens[at].Text, StringComparison.OrdinalIgnoreCase))
            is { } source
            ? (source, tokens[at + 2].Text)
            : null;

    /// <summary>Connects a column's table with each that the rest of its condition names.</summary>
    private void Connect((Source Source, string Column) left, SqlTokens tokens, int after)
    {
        for (
            var i = after;
            i < tokens.Count && !tokens[i].IsAny("and", "or", "where", "join", "on", "order", "group", ";");
            i++
        )
        {
            if (ColumnAt(tokens, i) is not { } right || right.Source == left.Source)
            {
                continue;
            }

            var (first, second) =
                _sources.IndexOf(left.Source) < _sources.IndexOf(right.Source) ? (left, right) : (right, left);
            if (second.Source.Parent is null)
            {
                second.Source.Parent = first.Source;
                second.Source.ParentColumn = first.Column;
                second.Source.Column = second.Column;
            }

            var joined = second.Source.Group;
            foreach (var source in _sources)
            {
                if (source.Group == joined)
                {
                    source.Group = first.Source.Group;
                }
            }
        }
    }

    private sealed class Source(string alias, string table)
    {
        public string Alias { get; } = alias;

        public string Table { get; } = table;

        /// <summary>The same for all tables that conditions connect.</summary>
        public string Group { get; set; } = alias;

        public Source? Parent { get; set; }

        public string ParentColumn { get; set; } = "";

        public string Column { get; set; } = "";

        public bool IsSelected { get; set; }

        public bool IsWithin(Source other) => this == other || Parent?.IsWithin(other) == true;
    }
}
