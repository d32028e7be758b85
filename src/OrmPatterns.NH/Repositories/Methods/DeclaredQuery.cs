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
    private readonly int[]? _ordinals;

    public DeclaredQuery(EntityModel entity, QueryMethod method)
        : base(entity)
    {
        _method = method;
        var declaration = method.Declaration!.Value;
        _text = declaration.Text;
        _isNative = declaration.IsNative;
        if (declaration.IsName)
        {
            _named = entity.Factory.GetNamedQuery(_text)
                ?? entity.Factory.GetNamedSQLQuery(_text)
                ?? throw new QueryException(
                    $"No mapping declares a query named '{_text}'. Add the mapping, or correct the name."
                );
            _text = _named.QueryString;
            _isNative = _named is NamedSQLQueryDefinition;
        }

        _text = ParameterShorthand.Expand(_text);
        var written = new SelectText(_text);
        if (_isNative)
        {
            _text = _named is null ? ParameterMask.Apply(written.Trimmed) : written.Trimmed;
        }
        else
        {
            _text = HqlRepairs.Apply(_text, method);
        }

        _hasLimit = _isNative ? written.HasLimit : written.HasHqlLimit;
        var outline = new SqlOutline(written.Trimmed);
        var writes =
            outline.Kind is StatementKind.Insert or StatementKind.Update or StatementKind.Delete
            || outline.Tokens[0].Is("merge");
        ReturnsChanges = _isNative && writes && method.Result is not null && written.ReturnsRows;
        Modifies = method.Result is null || (writes && !ReturnsChanges);
        _returned = method.Result is null ? null : EntityModel.Find(entity.Factory, method.Result);
        var plan = _isNative ? null : PlanOf(_text);
        _parameters = new DeclaredParameters(
            entity,
            method,
            plan?.ParameterMetadata ?? entity.Factory.QueryPlanCache.GetSQLParameterMetadata(_text),
            typed: _isNative ? null : PlanOf(HqlRepairs.WithoutNullTests(_text)).ParameterMetadata
        );
        Tables = plan?.QuerySpaces ?? (writes ? TablesNamedIn(_text) : null);
        Check(plan);
        if (plan is not null && !Modifies && _returned is null && method.Create is not null)
        {
            _ordinals = OrdinalsOf(plan.ReturnMetadata);
        }
    }

    public bool Modifies { get; }

    /// <summary>Whether it writes, and reads the rows that it wrote.</summary>
    public bool ReturnsChanges { get; }

    /// <summary>The tables that it may change, or null if that could be any.</summary>
    public ISet<string>? Tables { get; }

    public override TextRowSource Rows(ISessionImplementor session, CallValues call, ResultKind wanted)
    {
        if (wanted == ResultKind.Pages && (_hasLimit || ReturnsChanges))
        {
            throw new QueryException(
                $"{_method.Name} is paged, so its query can neither write nor have a limit of its own."
            );
        }

        var arguments = _parameters.Settle(call.Arguments);
        var sort = call.Sort;
        int[]? ordinals = _ordinals;
        return new TextRowSource(_method.Name, reader => Create(reader, arguments))
        {
            Convert = _returned is null ? row => Convert(row, ref ordinals) : null,

            TakesLimit = !ReturnsChanges && !_hasLimit,
            Writes = ReturnsChanges,
            Fetch = _returned is null
                ? null
                : FetchTree.Of(_returned, [.. _method.FetchPaths.Union(call.FetchPaths)], canJoin: false),
            Lock = _method.LockMode is { } mode
                ? new EntityLock(_returned!, mode) { SkipsLocked = _method.SkipsLocked }
                : null,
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

    private static string Normalized(string name) => name.Replace("_", "", StringComparison.Ordinal).ToUpperInvariant();

    [GeneratedRegex(@"\w+")]
    private static partial Regex Words();

    private IQueryExpressionPlan PlanOf(string hql) =>
        Entity.Factory.QueryPlanCache.GetHQLQueryPlan(
            new StringQueryExpression(hql),
            shallow: false,
            new Dictionary<string, IFilter>()
        );

    private HashSet<string> TablesNamedIn(string sql)
    {
        var words = Words().Matches(sql).Select(word => word.Value).ToHashSet(StringComparer.OrdinalIgnoreCase);
        var factory = Entity.Factory;
        var entityTables = factory
            .GetAllClassMetadata()
            .Keys.SelectMany(name => factory.GetEntityPersister(name).QuerySpaces);
        var collectionTables = factory
            .GetAllCollectionMetadata()
            .Keys.SelectMany(role => factory.GetCollectionPersister(role).CollectionSpaces);

        // The last word of a qualified name is the name of the table itself.
        return
        [
            .. entityTables.Concat(collectionTables).Where(table => words.Contains(Words().Matches(table)[^1].Value)),
        ];
    }

    /// <summary>Throws if the query does not fit the method's return type or attributes.</summary>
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

        if (_returned is not null)
        {
            // Building the tree checks its paths.
            _ = FetchTree.Of(_returned, _method.FetchPaths);
        }

        if (plan is not null && !Modifies && plan.Translators[0].ContainsCollectionFetches)
        {
            throw new QueryException(
                "'join fetch' on a collection repeats each parent, and cuts pages short. Name the collection in [Fetch] instead."
            );
        }

        var types = Modifies ? null : plan?.ReturnMetadata.ReturnTypes;
        if (_returned is null || types is null)
        {
            return;
        }

        var selectsEntity =
            types is [var only]
            && (only.ReturnedClass.IsAssignableTo(result) || result!.IsAssignableTo(only.ReturnedClass));
        if (!selectsEntity)
        {
            throw new QueryException(
                $"The query selects {string.Join(", ", types.Select(type => type.ReturnedClass.Name))}, but the method returns {result!.Name}. Select that entity alone."
            );
        }
    }

    /// <summary>
    /// Where each member of the record stands in a row: by alias if all have one, and otherwise by position. Null if
    /// the query builds the record itself.
    /// </summary>
    private int[]? OrdinalsOf(ReturnMetadata selected)
    {
        if (selected.ReturnTypes is [var only] && only.ReturnedClass == _method.Result)
        {
            return null;
        }

        var aliases = Array.ConvertAll(selected.ReturnAliases ?? [], alias => Normalized(alias ?? ""));
        var named = Array.ConvertAll(_method.Columns, column => Array.IndexOf(aliases, Normalized(column)));
        if (!named.Contains(-1))
        {
            return named;
        }

        if (
            selected.ReturnTypes.Length != named.Length
            || named.Index().Any(ordinal => ordinal.Item >= 0 && ordinal.Item != ordinal.Index)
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
        IQuery query;
        if (isAsDeclared)
        {
            query = session.GetNamedQuery(_method.Declaration!.Value.Text);
        }
        else if (_isNative)
        {
            query = ((ISession)session).CreateSQLQuery(text);
        }
        else
        {
            query = ((ISession)session).CreateQuery(text);
        }

        if (query is ISQLQuery native && _returned is not null && !(DeclaresReturns && isAsDeclared))
        {
            native.AddEntity(_returned.Persister.EntityName);
        }

        _parameters.Bind(query, arguments);
        return query;
    }

    /// <summary>
    /// Turns a row into a result. The ordinals of a record's members are found at the first row, unless they are known.
    /// </summary>
    private object? Convert(object? row, ref int[]? ordinals)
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

            if (values is [null])
            {
                return null;
            }

            var value = _method.Result == typeof(object[]) ? values : values[0];
            return ResultRow.Convert(_method, value, _method.Result!, "its result");
        }

        ordinals ??= row is RawRow raw
            ? Array.ConvertAll(_method.Columns, column => OrdinalIn(raw, column))
            : [.. Enumerable.Range(0, values.Length)];
        return create(new ResultRow(_method, Array.ConvertAll(ordinals, ordinal => values[ordinal])));
    }

    private int OrdinalIn(RawRow row, string column)
    {
        var ordinal = Array.FindIndex(row.Names, name => Normalized(name) == Normalized(column));
        if (ordinal < 0)
        {
            throw new QueryException(
                $"{_method.Name} needs a column for {column}, but the query has {string.Join(", ", row.Names)}. Name one with 'as'."
            );
        }

        return ordinal;
    }
}
