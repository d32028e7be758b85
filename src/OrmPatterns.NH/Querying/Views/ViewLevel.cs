using System.Linq.Expressions;
using System.Runtime.CompilerServices;
using NHibernate;
using NHibernate.Engine;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>The columns of one row of a view, and the rows of each of its collections.</summary>
internal sealed class ViewRow(object?[] values, int collections)
{
    public object?[] Values { get; } = values;

    public List<ViewRow>[] Children { get; } = new List<ViewRow>[collections];

    public T Get<T>(int column, string name) =>
        Values[column] switch
        {
            T value => value,
            null when default(T) is null => default!,
            null => throw new QueryException(
                $"A view read a null for {name}, which {typeof(T).Name} cannot hold. Make it a {typeof(T).Name}?."
            ),
            var other => (T)(
                StoredValues.ConvertTo(Nullable.GetUnderlyingType(typeof(T)) ?? typeof(T), other)
                ?? throw new QueryException(
                    $"A view read a value for {name} that {typeof(T).Name} cannot hold. Use a wider type."
                )
            ),
        };
}

/// <summary>What one statement of a view reads: of its roots, or of the elements of one collection.</summary>
/// <param name="factory">The database.</param>
/// <param name="row">Stands for the entity or value.</param>
/// <param name="entity">Null for a collection of values.</param>
internal sealed class ViewLevel(ISessionFactoryImplementor factory, ParameterExpression row, EntityModel? entity)
{
    private static readonly ConditionalWeakTable<LambdaExpression, ViewLevel> Kept = [];

    private int[] _key = [];
    private Func<ViewRow, object?>? _create;

    public ISessionFactoryImplementor Factory { get; } = factory;

    public ParameterExpression Row { get; } = row;

    public EntityModel? Entity { get; } = entity;

    /// <summary>The row of the level above, which the columns may also read.</summary>
    public ParameterExpression? Owner { get; init; }

    /// <summary>For a collection of components, their type.</summary>
    public NHibernate.Type.ComponentType? Component { get; init; }

    public List<Expression> Columns { get; } = [];

    public List<ViewCollection> Collections { get; } = [];

    public static ViewLevel Of(EntityModel entity, LambdaExpression view)
    {
        if (!Kept.TryGetValue(view, out var level) || level.Factory != entity.Factory)
        {
            level = new ViewLevel(entity.Factory, view.Parameters[0], entity);
            var values = Expression.Parameter(typeof(ViewRow), "values");
            level._create = Expression
                .Lambda<Func<ViewRow, object?>>(
                    Expression.Convert(new ViewReader(level, values).Read(view.Body), typeof(object)),
                    values
                )
                .Compile();
            Kept.AddOrUpdate(view, level);
        }

        return level;
    }

    public int Add(Expression column)
    {
        // Two paths that read alike are alike. Other expressions may hold different variables of one name.
        var known = IsPath(column)
            ? Columns.FindIndex(other =>
                IsPath(other) && other.Type == column.Type && other.ToString() == column.ToString()
            )
            : -1;
        Columns.AddRange(known < 0 ? [column] : []);
        return known < 0 ? Columns.Count - 1 : known;

        bool IsPath(Expression? node) =>
            node == Row
            || (
                node is MemberExpression or UnaryExpression
                && IsPath((node as MemberExpression)?.Expression ?? (node as UnaryExpression)?.Operand)
            );
    }

    public int Add(ViewCollection collection)
    {
        _key =
        [
            .. (
                Entity ?? throw new QueryException("A view cannot read a collection inside a collection of values.")
            ).Id.Leaves.Select(leaf => Add(SqlOperators.Value(leaf.On(Row)))),
        ];
        Collections.Add(collection);
        return Collections.Count - 1;
    }

    // SQL has no row without a column.
    public IEnumerable<Expression> ColumnsOn(Expression row) =>
        Columns.Count == 0 && Entity is not null
            ? [SqlOperators.Value(Entity.Id.Leaves[0].On(row))]
            : Columns.Select(column => QueryCalls.Inline(Expression.Lambda(column, Row), row));

    /// <summary>Loads the collections of all the rows, one statement for each.</summary>
    public async ValueTask<List<ViewRow>> FillAsync(QueryContext context, IEnumerable<object?[]> values)
    {
        var rows = values.Select(columns => new ViewRow(columns, Collections.Count)).ToList();
        var keys =
            Collections.Count == 0 ? [] : rows.ConvertAll(one => Array.ConvertAll(_key, column => one.Values[column]));
        foreach (var (index, collection) in rows.Count == 0 ? [] : Collections.Index())
        {
            var children = await collection
                .LoadAsync(context, Entity!.IdParts.ListOf(keys.Distinct(KeyParts.Comparer)))
                .ConfigureAwait(false);
            rows.Zip(keys).ToList().ForEach(pair => pair.First.Children[index] = [.. children[pair.Second]]);
        }

        return rows;
    }

    public async ValueTask<IEnumerable<object?>> ShapeAsync(QueryContext context, IEnumerable<object?> values)
    {
        if (Collections.Count > 0)
        {
            // The roots' statement flushed only if one of its own tables had changes.
            await context.FlushAsync().ConfigureAwait(false);
        }

        return (await FillAsync(context, values.Cast<object?[]>()).ConfigureAwait(false)).Select(one =>
            _create is null ? one : _create(one)
        );
    }
}
