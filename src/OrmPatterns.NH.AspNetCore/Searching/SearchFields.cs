using System.Globalization;
using System.Linq.Expressions;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Primitives;
using OrmPatterns.NH.AspNetCore;
using OrmPatterns.NH.Generated;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH;

/// <summary>The members of an entity that a query string may filter or sort by. Set it up once; reading is thread-safe.</summary>
public sealed class SearchFields<T> : IQueryParameters
    where T : class
{
    private static readonly string[] Reserved = ["sort", "page", "size", "cursor"];

    private readonly Dictionary<string, SearchField> _filters = new(StringComparer.OrdinalIgnoreCase);
    private readonly Dictionary<string, string> _sorts = new(StringComparer.OrdinalIgnoreCase);
    private readonly HashSet<string> _ignored = new(Reserved, StringComparer.OrdinalIgnoreCase);
    private string? _extensionMember;

    /// <summary>The size of a page when none is asked for.</summary>
    public int DefaultPageSize { get; init; } = 20;

    /// <summary>The greatest <c>size</c>.</summary>
    public int MaxPageSize { get; init; } = 1000;

    /// <summary>The most conditions. Several values that a field may equal count as one.</summary>
    public int MaxConditions { get; init; } = 100;

    /// <summary>The most values for one field.</summary>
    public int MaxValuesPerField { get; init; } = 1000;

    /// <summary>Allows conditions on a member.</summary>
    /// <param name="member">Such as <c>x => x.Album.Title</c> or <c>x => x.Tags.Select(t => t.Name)</c>.</param>
    /// <param name="name">Its name in the query string; by default the members run together, as in <c>albumTitle</c>.</param>
    /// <param name="ignoreCase">Whether text is compared without regard to case.</param>
    public SearchFields<T> Filter(Expression<Func<T, object?>> member, string? name = null, bool ignoreCase = false)
    {
        var path = MemberPaths.Of(member);
        name = NameOf(path, name);
        var type = (member.Body as UnaryExpression)?.Operand.Type ?? member.Body.Type;
        if (_ignored.Contains(name) || !_filters.TryAdd(name, new SearchField(path, type, ignoreCase)))
        {
            throw new ArgumentException($"The name '{name}' is taken. Give the field another.", nameof(name));
        }

        return this;
    }

    /// <summary>Allows sorting by a member.</summary>
    public SearchFields<T> Sort(Expression<Func<T, object?>> member, string? name = null)
    {
        var path = MemberPaths.Of(member);
        _sorts[NameOf(path, name)] = path;
        return this;
    }

    /// <summary>Allows both conditions on a member and sorting by it.</summary>
    public SearchFields<T> FilterAndSort(
        Expression<Func<T, object?>> member,
        string? name = null,
        bool ignoreCase = false
    ) => Filter(member, name, ignoreCase).Sort(member, name);

    /// <summary>Allows conditions on, and sorting by, the extension fields that <see cref="Read"/> is given, as <c>field.</c> and the name.</summary>
    public SearchFields<T> ExtensionFields(Expression<Func<T, IDictionary<string, FieldValue>>> values)
    {
        _extensionMember = MemberPaths.Of(values);
        return this;
    }

    /// <summary>Passes over parameters that the endpoint reads itself.</summary>
    public SearchFields<T> Ignore(params string[] names)
    {
        _ignored.UnionWith(names);
        return this;
    }

    /// <summary>Reads a query string. It does not use the database.</summary>
    /// <param name="query">The query string.</param>
    /// <param name="definitions">The extension fields that this client may use.</param>
    /// <exception cref="InvalidSearchException">A field is unknown, a value is bad, or a limit is passed.</exception>
    public SearchRequest<T> Read(IQueryCollection query, IEnumerable<FieldDefinition>? definitions = null)
    {
        ArgumentNullException.ThrowIfNull(query);
        var (filters, sorts) = definitions is null ? (_filters, _sorts) : WithExtensionFields(definitions);
        var search = Search.For<T>();
        var conditions = 0;
        var valueCounts = new Dictionary<SearchField, int>();
        foreach (var (key, values) in query.Where(parameter => !_ignored.Contains(parameter.Key)))
        {
            var (name, test) = SplitKey(key, filters);
            var field = filters.GetValueOrDefault(name)
                ?? throw new InvalidSearchException(
                    key,
                    $"is not a field. The fields are {string.Join(", ", filters.Keys)}."
                );
            var valueCount = valueCounts.GetValueOrDefault(field) + values.Count;
            valueCounts[field] = valueCount;
            if (valueCount > MaxValuesPerField)
            {
                throw new InvalidSearchException(key, $"has more than {MaxValuesPerField} values.");
            }

            foreach (var (kind, value, not) in field.Conditions(key, test, values))
            {
                conditions++;
                if (conditions > MaxConditions)
                {
                    throw new InvalidSearchException(
                        key,
                        $"is one too many: a search has at most {MaxConditions} conditions."
                    );
                }

                search = search.WithField(
                    field.Path,
                    kind,
                    value,
                    not,
                    field.IgnoresCase && kind != ConditionKind.Null
                );
            }
        }

        var sort = ReadSort(query["sort"], sorts);
        var size = Number(query, "size", least: 1, MaxPageSize) ?? Math.Min(DefaultPageSize, MaxPageSize);
        var page = Number(query, "page", least: 0, (int.MaxValue / size) - 2) ?? 0;
        return new SearchRequest<T>(
            search,
            PageRequest.Of(page, size, sort),
            KeysetRequest.After(query["cursor"], size, sort)
        );
    }

    IEnumerable<QueryParameter> IQueryParameters.Parameters()
    {
        foreach (var parameter in _filters.SelectMany(filter => filter.Value.Parameters(filter.Key)))
        {
            yield return parameter;
        }

        if (_sorts.Count > 0 || _extensionMember is not null)
        {
            yield return new QueryParameter(
                "sort",
                typeof(string),
                $"Fields to sort by, with commas between them, and a minus before a descending one: {string.Join(", ", _sorts.Keys)}."
            );
        }

        yield return new QueryParameter("page", typeof(int), "The number of the page, from 0.");
        yield return new QueryParameter("size", typeof(int), $"The most items on a page, from 1 to {MaxPageSize}.");
        yield return new QueryParameter(
            "cursor",
            typeof(string),
            "Where the page before ended, for an endpoint that pages by cursor."
        );
    }

    /// <summary>Splits a key such as <c>price.gte</c> into a field's name and a test. A name may itself contain dots.</summary>
    private static (string Name, string Test) SplitKey(string key, Dictionary<string, SearchField> filters)
    {
        var dot = key.LastIndexOf('.');
        return dot <= 0 || filters.ContainsKey(key) ? (key, "") : (key[..dot], key[(dot + 1)..]);
    }

    private static string NameOf(string path, string? name) =>
        name ?? char.ToLowerInvariant(path[0]) + path[1..].Replace(".", "", StringComparison.Ordinal);

    private static int? Number(IQueryCollection query, string name, int least, int most)
    {
        if (!query.TryGetValue(name, out var text))
        {
            return null;
        }

        if (
            !int.TryParse(text.ToString(), NumberStyles.None, CultureInfo.InvariantCulture, out var number)
            || number < least
            || number > most
        )
        {
            throw new InvalidSearchException(name, $"must be one whole number from {least} to {most}.");
        }

        return number;
    }

    private static NH.Sort ReadSort(StringValues values, Dictionary<string, string> sorts)
    {
        var keys = values.ToString().Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
        var seen = new HashSet<string>(StringComparer.OrdinalIgnoreCase);
        var sort = NH.Sort.None;
        foreach (var key in keys)
        {
            var descending = key.StartsWith('-');
            var name = descending ? key[1..] : key;
            if (!seen.Add(name))
            {
                continue;
            }

            var path = sorts.GetValueOrDefault(name)
                ?? throw new InvalidSearchException(
                    name,
                    $"cannot be sorted by. These can: {string.Join(", ", sorts.Keys)}."
                );
            sort = sort.ThenBy(path, descending);
        }

        return sort;
    }

    private (Dictionary<string, SearchField> Filters, Dictionary<string, string> Sorts) WithExtensionFields(
        IEnumerable<FieldDefinition> definitions
    )
    {
        var filters = new Dictionary<string, SearchField>(_filters, _filters.Comparer);
        var sorts = new Dictionary<string, string>(_sorts, _sorts.Comparer);
        var member = _extensionMember
            ?? throw new InvalidOperationException("Call ExtensionFields first, to say which member holds them.");
        foreach (var field in definitions)
        {
            var name = $"field.{field.Name}";
            var path = $"{member}[{field.Name}].{field.Type}";
            var type = typeof(FieldValue).GetProperty($"{field.Type}")!.PropertyType;
            sorts[name] = path;
            filters[name] = new SearchField(path, type, ignoresCase: false);
        }

        return (filters, sorts);
    }
}
