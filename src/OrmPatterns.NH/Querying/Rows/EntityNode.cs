using NHibernate.Mapping;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>How a query sees an entity, wherever its columns come from.</summary>
/// <param name="Entity">The class whose tables are read.</param>
/// <param name="Class">The class whose members can be named: that one, or after a cast a subclass.</param>
/// <param name="Type">Its type in C#.</param>
/// <param name="Description">How messages name it.</param>
internal sealed record EntityView(EntityColumns Entity, PersistentClass Class, Type Type, string Description)
{
    public EntityView(EntityColumns entity, Type type, string label)
        : this(entity, entity.Mapping, type, label) { }

    /// <summary>Where this does not hold, the entity is null, as after <c>as</c>.</summary>
    public SqlExpression Guard { get; init; } = Sql.True;

    /// <summary>Whether a cast has named the class without making sure of it.</summary>
    public bool MayBeOtherClass { get; init; }

    public FetchRequest Fetch { get; init; } = FetchRequest.None;

    public EntityView Map(Func<SqlExpression, SqlExpression> map) =>
        Guard == Sql.True ? this : this with { Guard = Sql.AsCondition(map(Sql.AsValue(Guard))) };
}

/// <summary>An entity in a row: either a table in FROM, or a reference that is not joined yet.</summary>
internal abstract class EntityNode(EntityView view) : RowNode(view.Type, view.Description)
{
    public EntityView View { get; } = view;

    public EntityColumns Entity => View.Entity;

    public abstract EntityNode With(EntityView view);
}

/// <summary>An entity whose table is in FROM, perhaps of a select further in. Its columns are lifted out as they are read.</summary>
/// <param name="view">How it is seen.</param>
/// <param name="alias">The alias of its table.</param>
/// <param name="isOptional">Whether its table may have no row.</param>
/// <param name="lift">Shows a column of the table to the select that the node is in now.</param>
internal sealed class TableNode(EntityView view, string alias, bool isOptional, Func<SqlExpression, SqlExpression> lift)
    : EntityNode(view)
{
    public TableNode(EntityView view, string alias, bool isOptional)
        : this(view, alias, isOptional, column => column) { }

    public string Alias { get; } = alias;

    public IReadOnlyList<SqlExpression> Key =>
        field ??= [.. Entity.Key.Select((column, i) => Column(column, Entity.KeyTypes[i], isNullable: false))];

    public SqlExpression Discriminator => lift(Entity.Discriminator(Alias, isOptional));

    public SqlExpression Column(ColumnTemplate column, IType type, bool isNullable) =>
        lift(column.For(Alias, type, isNullable || isOptional));

    public override EntityNode With(EntityView view) => new TableNode(view, Alias, isOptional, lift);

    public override RowNode Map(Func<SqlExpression, SqlExpression> map) =>
        new TableNode(View.Map(map), Alias, isOptional, column => map(lift(column)));
}

/// <summary>An entity of which a row has only a foreign key. Its table is joined when a query reads more than that.</summary>
internal sealed class ReferenceNode(EntityView view, IReadOnlyList<SqlExpression> foreignKey, ReferenceKind kind)
    : EntityNode(view)
{
    public IReadOnlyList<SqlExpression> ForeignKey { get; } = foreignKey;

    public ReferenceKind Kind { get; } = kind;

    public override EntityNode With(EntityView view) => new ReferenceNode(view, ForeignKey, Kind);

    public override RowNode Map(Func<SqlExpression, SqlExpression> map) =>
        new ReferenceNode(View.Map(map), [.. ForeignKey.Select(map)], Kind);
}

/// <summary>What the foreign key of a reference tells without a join.</summary>
/// <param name="UniqueKey">The property that the foreign key refers to, if that is not the id.</param>
/// <param name="MayDangle">Whether a foreign key may have no row, so that only the join tells whether the entity is null.</param>
/// <param name="IsFiltered">Whether filters can hide the entity. One that the query has seen already is not tested again.</param>
/// <param name="SharesColumn">Whether a part of the foreign key has a value even where the reference is null.</param>
internal readonly record struct ReferenceKind(
    string? UniqueKey = null,
    bool MayDangle = false,
    bool IsFiltered = false,
    bool SharesColumn = false
)
{
    public bool HoldsId => UniqueKey is null && !MayDangle;

    public static ReferenceKind Of(EntityType type) =>
        new(type.RHSUniqueKeyPropertyName, type.IsNullable, IsFiltered: true);
}
