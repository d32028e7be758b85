using System.Linq.Expressions;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.FullTextSearch;

/// <summary>The table that holds the words of each entity of one class, and the SQL that searches it.</summary>
internal sealed class KeywordIndex
{
    public const int MaxWeight = 9;

    private readonly FullText _engine;
    private readonly EntityFunction _matches;
    private readonly EntityFunction _rank;
    private readonly EntityFunction _isIndexed;
    private readonly EntityFunction _hasAllWords;
    private readonly MappingModel _model;

    private KeywordIndex(MappingModel model, Type entity)
    {
        Entity = entity;
        _model = model;
        _engine = model.FullText;
        var owner = model.ClassOf(entity, "Searchable");
        var table = AddTable(model, owner);
        Table = model.SqlName(table);
        Keys = [.. table.PrimaryKey.Columns.Select(column => column.GetQuotedName(model.Dialect))];
        var index = IndexNameOf(table.Name);
        model.OwnObjects.Add((index, table, [.. _engine.CreateSql(Table, index)]));

        var keys = string.Join(", ", Keys.Select(key => $"d_.{key}"));
        _matches = new EntityFunction(
            $"({{key}}) in (select {keys} from {Table} d_ where {_engine.MatchSql(index, "{0}")})",
            NeedsFlush: true
        );

        // Each word of the query counts the greatest weight that it has, twice if it is a whole word.
        _rank = new EntityFunction(
            $"(select sum({WeightSql("")} + {WeightSql(" || ' '")}) from {Table} d_ cross join {_engine.EachWordSql("{0}")} where ({keys}) = ({{key}}))"
        )
        {
            IsRank = true,
        };
        _isIndexed = HasRowWhere("1 = 1");
        _hasAllWords = HasRowWhere(
            $"case when d_.words = '{FullText.TooLong}' then not exists (select 1 from {_engine.EachWordSql("{0}")} where {WeightSql("")} = 0) else true end"
        );
    }

    public Type Entity { get; }

    public string Table { get; }

    public string[] Keys { get; }

    public List<(string Path, int Weight)> Texts { get; } = [];

    /// <summary>The name of the database's full-text index on a keyword table.</summary>
    public static string IndexNameOf(string table) =>
        string.Concat(table.ToLowerInvariant().Select(c => char.IsAsciiLetterOrDigit(c) ? c : '_')) + "_index";

    public static KeywordIndex Of(MappingModel model, Type entity)
    {
        var indexes = model.Feature<List<KeywordIndex>>();
        var found = indexes.Find(index => index.Entity == entity);
        if (found is null)
        {
            found = new KeywordIndex(model, entity);
            indexes.Add(found);
            IndexListener.Install(model, found);
        }

        return found;
    }

    /// <summary>The paths of the texts. One that is not mapped text is an error.</summary>
    public List<(PropertyPath Path, int Weight)> Paths(ISessionFactoryImplementor factory) =>
        EntityModel
            .Of(factory, Entity)
            .GetOrAdd(this, static (entity, index) =>
                index.Texts.ConvertAll(text => (TextPath(entity, text.Path), text.Weight))
            );

    public TextSources Sources(ISessionFactoryImplementor factory) =>
        EntityModel
            .Of(factory, Entity)
            .GetOrAdd((this, nameof(Sources)), (_, _) =>
                new TextSources(this, _model, Paths(factory).ConvertAll(text => text.Path))
            );

    /// <summary>Whether an entity has a row in the index that meets a condition on <c>d_</c>.</summary>
    public EntityFunction HasRowWhere(string condition) =>
        new(
            $"exists (select 1 from {Table} d_ where ({string.Join(", ", Keys.Select(key => $"d_.{key}"))}) = ({{key}}) and {condition})"
        );

    public Expression Search(Expression source, List<string> words, ISessionFactoryImplementor factory)
    {
        if (words.Count == 0)
        {
            return QueryCalls.Where(source, _ => Expression.Constant(false));
        }

        var matching = QueryCalls.Where(source, row =>
            QueryMarkers.CallFunction<bool>(_matches, row, _engine.Query(words))
        );
        if (_engine.MaxBytes is not null)
        {
            matching = QueryCalls.Where(matching, row =>
                QueryMarkers.CallFunction<bool>(_hasAllWords, row, string.Join(' ', words))
            );
        }

        if (Sources(factory) is { AreNeeded: true } sources)
        {
            matching = QueryCalls.Where(matching, row =>
                QueryCalls.All(words.Select(word => sources.HasVisible(row, word)))
            );
        }

        // A sort that the query has asked for comes before the rank.
        return QueryCalls.Sort(
            matching,
            row => QueryMarkers.CallFunction<long>(_rank, row, string.Join(' ', words)),
            descending: true,
            isFirst: !QueryCalls.Chain(source).Calls.Exists(QueryCalls.IsSort)
        );
    }

    /// <summary>Throws if a later release has written rows of the index, which this one could misread.</summary>
    public async Task<bool> CheckFormatAsync(Catalog catalog, ProviderConnection connection)
    {
        var later = new Request(
            FormattableString.Invariant($"select 1 from {Table} where format_version > {TextSources.Format} limit 1"),
            []
        );
        var exists = await catalog.ExistsAsync(connection, Table, default).ConfigureAwait(false);
        if (exists && await connection.AnyAsync(later, async: true, default).ConfigureAwait(false))
        {
            throw new StartupException(
                $"The keyword index of {Entity.Name} has a format that a later release wrote. Upgrade OrmPatterns.NH, or empty {Table} and rebuild it."
            );
        }

        return exists;
    }

    public Expression Unindexed(Expression source) =>
        QueryCalls.Where(source, row => Expression.Not(QueryMarkers.CallFunction<bool>(_isIndexed, row)));

    /// <summary>The SQL for the greatest weight of the stored words that start with a word of the query.</summary>
    /// <param name="end">SQL that is appended to the word, so that only a whole word matches. It may be empty.</param>
    private string WeightSql(string end)
    {
        var cases = Enumerable
            .Range(1, MaxWeight)
            .Reverse()
            .Select(weight =>
                $"when {_engine.ContainsSql("d_.weights", $"' {weight}' || q_.value{end}")} then {weight} "
            );
        return $"case {string.Concat(cases)}else 0 end";
    }

    private static PropertyPath TextPath(EntityModel entity, string text)
    {
        var path = entity.Path(text);
        if (path.ValueType != typeof(string))
        {
            throw new MappingException($"{entity.Name}.{path} is not text, so it cannot be searchable.");
        }

        return path;
    }

    private static Table AddTable(MappingModel model, PersistentClass owner)
    {
        var keys = owner.Key.ColumnIterator.Cast<Column>().ToList();
        var table = model
            .Configuration.CreateMappings()
            .AddTable(
                owner.Table.GetQuotedSchema(),
                null,
                $"{owner.Table.Name}_search",
                null,
                isAbstract: false,
                "all"
            );
        var key = new DependantValue(table, owner.Identifier) { IsCascadeDeleteEnabled = true };
        table.PrimaryKey = new PrimaryKey { Table = table };
        foreach (var (index, original) in keys.Index())
        {
            var column = new Column($"owner_{original.Name}") { IsNullable = false };
            key.AddColumn(column);
            column.TypeIndex = index;
            table.AddColumn(column);
            table.PrimaryKey.AddColumn(column);
        }

        // Rows of subclasses with tables of their own cannot be referred to. What they leave behind matches no entity.
        if (!owner.Table.HasDenormalizedTables)
        {
            var name = Constraint.GenerateName("FK_", table, owner.Table, table.PrimaryKey.Columns);
            var foreign = table.CreateForeignKey(name, table.PrimaryKey.Columns, owner.EntityName);
            foreign.ReferencedTable = owner.Table;
            foreign.CascadeDeleteEnabled = true;
        }

        MappingModel.AddColumns(
            table,
            nullable: true,
            ("words", NHibernateUtil.String),
            ("weights", NHibernateUtil.String),
            ("doc", NHibernateUtil.Int64),
            ("format_version", NHibernateUtil.Int32)
        );
        return table;
    }
}
