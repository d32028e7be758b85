using System.Globalization;
using System.Text.RegularExpressions;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Engine.Query;
using NHibernate.Hql;
using OrmPatterns.NH.Generated;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Repositories;

/// <summary>A query that the user wrote, in HQL or SQL.</summary>
internal sealed partial class DeclaredQuery : BoundMethod
{
    private readonly QueryMethod _method;
    private readonly string _text;
    private readonly bool _isNative;
    private readonly bool _hasLimit;
    private readonly NamedQueryDefinition? _named;
    private readonly EntityModel? _returned;
    private readonly DeclaredParameters _parameters;

    // For HQL, where each member of a record stands in a row.
    private readonly int[]? _places;

    public DeclaredQuery(EntityModel entity, QueryMethod method)
        : base(entity)
    {
        _method = method;
        (_text, _isNative, var isName) = method.Declaration!.Value;
        if (isName)
        {
            _named = entity.Factory.GetNamedQuery(_text)
                ?? entity.Factory.GetNamedSQLQuery(_text)
                ?? throw new QueryException(
                    $"No mapping declares a query named '{_text}'. Add the mapping, or correct the name."
                );
            _text = _named.QueryString;
            _isNative = _named is NamedSQLQueryDefinition;
        }

        var written = new SelectText(_text);
        if (_isNative)
        {
            _text = written.Trimmed;
        }

        _hasLimit = _isNative && written.HasLimit;
        var writes =
            new SqlOutline(_text) is var outline
            && (
                outline.Kind is StatementKind.Insert or StatementKind.Update or StatementKind.Delete
                || outline.Tokens[0].Is("merge")
            );
        ReturnsChanges = _isNative && writes && method.Result is not null && written.ReturnsRows;
        Modifies = method.Result is null || (writes && !ReturnsChanges);
        _returned = method.Result is null ? null : EntityModel.Find(entity.Factory, method.Result);
        var plan = _isNative
            ? null
            : entity.Factory.QueryPlanCache.GetHQLQueryPlan(
                new StringQueryExpression(_text),
                shallow: false,
                new Dictionary<string, IFilter>()
            );
        _parameters = new DeclaredParameters(
            entity,
            method,
            plan?.ParameterMetadata ?? entity.Factory.QueryPlanCache.GetSQLParameterMetadata(_text),
            _isNative
        );
        Tables = plan?.QuerySpaces ?? (writes ? TablesNamedIn(_text) : null);
        Check(plan);
        _places =
            plan is not null && !Modifies && _returned is null && method.Create is not null
                ? Places(plan.ReturnMetadata)
                : null;
    }

    public bool Modifies { get; }

    /// <summary>Whether it writes, and reads the rows that it wrote.</summary>
    public bool ReturnsChanges { get; }

    /// <summary>The tables that it may change, or null if that could be any.</summary>
    public ISet<string>? Tables { get; }

    public override WrittenRows Rows(ISessionImplementor session, CallValues call, ResultKind wanted)
    {
        if (wanted == ResultKind.Pages && (_hasLimit || ReturnsChanges))
        {
            throw new QueryException(
                $"{_method.Name} is paged, so its query can neither write nor have a limit of its own."
            );
        }

        var arguments = _parameters.Settle(call.Arguments);
        var sort = call.Sort;
        int[]? places = _places;
        return new WrittenRows(_method.Name, reader => Create(reader, arguments))
        {
            Convert = _returned is null ? row => Convert(row, ref places) : null,

            TakesLimit = !ReturnsChanges && !_hasLimit,
            Writes = ReturnsChanges,
            Fetch = _returned is null
                ? null
                : FetchTree.Of(_returned, [.. _method.FetchPaths.Union(call.FetchPaths)], canJoin: false),
            Lock = _method.LockMode is { } mode ? new EntityLock(_returned!, mode) : null,
            LastSortKeys =
                wanted == ResultKind.Pages || sort.Keys.Length > 0
                    ? text =>
                        [.. sort.Keys.SelectMany(key => SortKeys(text, key.Path, key.Descending)), .. TieBreakers(text)]
                    : null,
            ReadsRawRows = _isNative && _returned is null && !DeclaresReturns,
        };
    }

    private bool DeclaresReturns =>
        _named
            is NamedSQLQueryDefinition { QueryReturns.Length: > 0 }
                or NamedSQLQueryDefinition { ResultSetRef.Length: > 0 };

    private static string Plain(string name) => name.Replace("_", "", StringComparison.Ordinal).ToUpperInvariant();

    private static string Place(int index) => (index + 1).ToString(CultureInfo.InvariantCulture);

    [GeneratedRegex(@"\w+")]
    private static partial Regex Words();

    private HashSet<string> TablesNamedIn(string sql)
    {
        var words = Words().Matches(sql).Select(word => word.Value).ToHashSet(StringComparer.OrdinalIgnoreCase);
        var factory = Entity.Factory;
        return
        [
            .. factory
                .GetAllClassMetadata()
                .Keys.SelectMany(name => factory.GetEntityPersister(name).QuerySpaces)
                .Concat(
                    factory
                        .GetAllCollectionMetadata()
                        .Keys.SelectMany(role => factory.GetCollectionPersister(role).CollectionSpaces)
                )
                .Where(table => words.Contains(Words().Matches(table)[^1].Value)),
        ];
    }

    private void Check(IQueryPlan? plan)
    {
        var result = _method.Result;
        if (Modifies && result is not null && result != typeof(int) && result != typeof(long))
        {
            throw new QueryException("A query that modifies returns nothing, or the number of rows as int or long.");
        }

        if (plan is not null && plan.Translators[0].IsManipulationStatement != Modifies)
        {
            throw new QueryException("The query reads, but the method returns nothing. Give it a return type.");
        }

        if (_returned is null && (_method.FetchPaths.Length > 0 || _method.LockMode is not null))
        {
            throw new QueryException(
                "Only entities can have a fetch plan or a lock. Return entities, or remove the attribute."
            );
        }

        _ = _returned is null ? null : FetchTree.Of(_returned, _method.FetchPaths);
        if (plan is not null && !Modifies && plan.Translators[0].ContainsCollectionFetches)
        {
            throw new QueryException(
                "'join fetch' on a collection repeats each parent, and cuts pages short. Name the collection in [Fetch] instead."
            );
        }

        var types = Modifies ? null : plan?.ReturnMetadata.ReturnTypes;
        if (
            _returned is not null
            && types is not null
            && !(
                types is [var only]
                && (only.ReturnedClass.IsAssignableTo(result) || result!.IsAssignableTo(only.ReturnedClass))
            )
        )
        {
            throw new QueryException(
                $"The query selects {string.Join(", ", types.Select(type => type.ReturnedClass.Name))}, but the method returns {result!.Name}. Select that entity alone."
            );
        }
    }

    /// <summary>By alias where the query gives any, and otherwise by position.</summary>
    private int[]? Places(ReturnMetadata selected)
    {
        if (selected.ReturnTypes is [var only] && only.ReturnedClass == _method.Result)
        {
            return null;
        }

        var aliases = Array.ConvertAll(selected.ReturnAliases ?? [], alias => Plain(alias ?? ""));
        var named = Array.ConvertAll(_method.Columns, column => Array.IndexOf(aliases, Plain(column)));
        if (!named.Contains(-1))
        {
            return named;
        }

        if (
            selected.ReturnTypes.Length != named.Length
            || !named.Index().All(place => place.Item < 0 || place.Item == place.Index)
        )
        {
            throw new QueryException(
                $"{_method.Result!.Name} needs {string.Join(", ", _method.Columns)}. Select these in this order, or give each its name with 'as'."
            );
        }

        return [.. Enumerable.Range(0, named.Length)];
    }

    private IQuery Create(ISessionImplementor session, object?[] arguments)
    {
        var text = _parameters.TextFor(_text, arguments);
        var isAsDeclared = ReferenceEquals(text, _named?.QueryString);
        var query =
            isAsDeclared ? session.GetNamedQuery(_method.Declaration!.Value.Text)
            : _isNative ? ((ISession)session).CreateSQLQuery(text)
            : ((ISession)session).CreateQuery(text);
        if (query is ISQLQuery native && _returned is not null && !(DeclaresReturns && isAsDeclared))
        {
            native.AddEntity(_returned.Persister.EntityName);
        }

        _parameters.Bind(query, arguments);
        return query;
    }

    private object? Convert(object? row, ref int[]? places)
    {
        var values = (row as RawRow)?.Values ?? row as object?[] ?? [row];
        if (_method.Create is not { } create || _method.Result!.IsInstanceOfType(row))
        {
            if (values.Length != 1 && _method.Result != typeof(object[]))
            {
                throw new QueryException(
                    $"{_method.Name} returns one value a row, but the query selects {values.Length}. Return a record."
                );
            }

            return values is [null]
                ? null
                : ResultRow.Convert(
                    _method,
                    _method.Result == typeof(object[]) ? values : values[0],
                    _method.Result!,
                    "its result"
                );
        }

        places ??= row is RawRow raw ? Array.ConvertAll(_method.Columns, column =>
            {
                if (Array.FindIndex(raw.Names, name => Plain(name) == Plain(column)) is not (>= 0 and var place))
                {
                    throw new QueryException(
                        $"{_method.Name} needs a column for {column}, but the query has {string.Join(", ", raw.Names)}. Name one with 'as'."
                    );
                }

                return place;
            }) : [.. Enumerable.Range(0, values.Length)];
        return create(new ResultRow(_method, Array.ConvertAll(places, place => values[place])));
    }

    private IEnumerable<string> TieBreakers(SelectText text)
    {
        if (_returned is null)
        {
            if (text.HasStar)
            {
                throw new QueryException(
                    $"{_method.Name} needs its columns to break ties between pages. List them in place of '*'."
                );
            }

            return text.AllColumns;
        }

        return _returned.Persister.IdentifierColumnNames.Select(column => text.Selected(column) ?? column);
    }

    private IEnumerable<string> SortKeys(SelectText text, string path, bool descending)
    {
        var direction = descending ? " desc nulls last" : " nulls first";
        if (
            _returned is not null
            && Ordering.SortPath(_returned, path) is var member
            && !Array.Exists(member.Steps[..^1], step => step.Type.IsEntityType)
            && _returned.Persister.GetPropertyColumnNames(member.ToString()) is [_, ..] columns
            && !columns.Contains(null)
        )
        {
            return columns.Select(column => (text.Selected(column) ?? column) + direction);
        }

        if (
            _places is null
            || text.Width != _places.Length
            || Array.IndexOf(_method.Columns, path) is not (>= 0 and var index)
        )
        {
            throw new InvalidSearchException(
                path,
                "is not a column that this query returns, so it cannot be sorted by."
            );
        }

        return [Place(_places[index]) + direction];
    }
}
