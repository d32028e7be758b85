using System.Linq.Expressions;
using NHibernate;
using NHibernate.Dialect.Function;
using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.FullTextSearch;

/// <summary>The table that holds the words of each entity of one class, and the SQL that searches it.</summary>
internal sealed class KeywordIndex : IFeatureRewrite
{
    public const int MaxWeight = 9;

    private readonly FullText _engine;

    private KeywordIndex(MappingModel model, Type entity)
    {
        (Entity, _engine) = (entity, model.FullText);
        var owner = model.ClassOf(entity, "Searchable");
        var table = AddTable(model, owner);
        (Table, Keys) = (
            model.SqlName(table),
            [.. table.PrimaryKey.Columns.Select(column => column.GetQuotedName(model.Dialect))]
        );
        var index =
            $"{string.Concat(table.Name.ToLowerInvariant().Select(c => char.IsAsciiLetterOrDigit(c) ? c : '_'))}_index";
        model.OwnObjects.Add((index, table, [.. _engine.CreateSql(Table, index)]));

        // Each word of the query counts the greatest weight that it has, twice if it is a whole word.
        var keys = string.Join(", ", Keys.Select(key => $"d_.{key}"));
        string Weight(string end) =>
            $"case {string.Concat(Enumerable.Range(1, MaxWeight).Reverse().Select(n => $"when {_engine.ContainsSql("d_.weights", $"' {n}' || q_.value{end}")} then {n} "))}else 0 end";
        Add<Matches>(
            NHibernateUtil.Boolean,
            $"((?1) in (select {keys} from {Table} d_ where {_engine.MatchSql(index, "?2")}))"
        );
        Add<Rank>(
            NHibernateUtil.Int64,
            $"(select sum({Weight("")} + {Weight(" || ' '")}) from {Table} d_ cross join {_engine.EachWordSql("?2")} where ({keys}) = (?1))"
        );
        Add<IsIndexed>(NHibernateUtil.Boolean, $"exists (select 1 from {Table} d_ where ({keys}) = (?1))");

        void Add<TTag>(IType result, string sql) =>
            model.Configuration.AddSqlFunction(
                EntityFunctions.NameOf(Tag<TTag>()),
                new SQLFunctionTemplate(result, sql)
            );
    }

    private enum Matches;

    private enum Rank;

    private enum IsIndexed;

    public Type Entity { get; }

    public string Table { get; }

    public string[] Keys { get; }

    public List<(string Path, int Weight)> Texts { get; } = [];

    public static KeywordIndex Of(MappingModel model, Type entity)
    {
        var all = model.Part<FeatureRewrites>();
        if (all.OfType<KeywordIndex>().FirstOrDefault(index => index.Entity == entity) is not { } found)
        {
            all.Add(found = new KeywordIndex(model, entity));
            IndexListener.Install(model, found);
        }

        return found;
    }

    /// <summary>The paths of the texts. One that is not mapped text is an error.</summary>
    public List<(PropertyPath Path, int Weight)> Paths(ISessionFactoryImplementor factory) =>
        EntityModel
            .Of(factory, Entity)
            .Keep(this, static (entity, index) =>
                index.Texts.ConvertAll(text =>
                    entity.Path(text.Path) is var path && path.ValueType == typeof(string)
                        ? (path, text.Weight)
                        : throw new MappingException($"{entity.Name}.{path} is not text, so it cannot be searchable.")
                )
            );

    public Expression Search(Expression source, List<string> words) =>
        words.Count == 0
            ? QueryCalls.Where(source, _ => SqlOperators.Never)
            : QueryCalls.Sort(
                QueryCalls.Where(source, row =>
                    EntityFunctions.Call(Tag<Matches>(), typeof(bool), row, Expression.Constant(_engine.Query(words)))
                ),
                row =>
                    EntityFunctions.Call(Tag<Rank>(), typeof(long), row, Expression.Constant(string.Join(' ', words))),
                descending: true,
                isFirst: true
            );

    public Expression Unindexed(Expression source) =>
        QueryCalls.Where(source, row => Expression.Not(EntityFunctions.Call(Tag<IsIndexed>(), typeof(bool), row)));

    public void Check(ISessionFactoryImplementor factory) => Paths(factory);

    /// <summary>NHibernate does not know which tables a search reads, so it would not flush for one.</summary>
    public Expression Rewrite(Expression query, ISessionImplementor? session)
    {
        if (
            session is ISession { FlushMode: FlushMode.Auto } flushing
            && session.TransactionInProgress
            && QueryCalls
                .Chain(query)
                .Calls.Exists(call =>
                    QueryCalls.LambdaOf(call)?.Body is MethodCallExpression { Method.IsGenericMethod: true } test
                    && test.Method.GetGenericArguments()[0] == Tag<Matches>()
                )
        )
        {
            flushing.Flush();
        }

        return query;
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
            (foreign.ReferencedTable, foreign.CascadeDeleteEnabled) = (owner.Table, true);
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

    private Type Tag<TTag>() => typeof(Tuple<,>).MakeGenericType(typeof(TTag), Entity);
}
