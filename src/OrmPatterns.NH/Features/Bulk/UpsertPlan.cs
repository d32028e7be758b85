using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Type;
using OrmPatterns.NH.Features.Filters;
using OrmPatterns.NH.Features.Lifecycle;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Features.Bulk;

/// <summary>Which key an upsert of one class matches by, and what it does to a row that exists.</summary>
internal sealed class UpsertPlan
{
    private readonly MappingModel _model;
    private readonly PersistentClass _mapping;
    private readonly EntityModel _entity;
    private readonly UniqueIndex _key;
    private readonly List<string> _assignments;

    /// <param name="model">The mappings.</param>
    /// <param name="entity">The class.</param>
    /// <param name="match">The members of a unique key. Null for the id.</param>
    /// <param name="update">The members that an existing row gets. Null for all that the map updates.</param>
    public UpsertPlan(MappingModel model, EntityModel entity, string[]? match, string[]? update)
    {
        _model = model;
        _entity = entity;
        _mapping = model.Configuration.GetClassMapping(entity.Persister.EntityName);
        RefuseUnsupported();

        var members = match is null ? null : MembersAt(match);
        MatchesId =
            members is null || ColumnsOf(members).ToHashSet().SetEquals(_mapping.Key.ColumnIterator.Cast<Column>());
        Match = MatchesId ? [] : members!;
        _key = MatchesId
            ? new UniqueIndex(_mapping.Table, [.. _mapping.Key.ColumnIterator.Cast<Column>()])
            : UniqueKeyOf(Match);
        var softDelete = model.Filters.OfType<SoftDeleteFilter>().FirstOrDefault(filter => filter.Covers(_mapping));
        DeletionMark = _key.Where is null ? null : softDelete?.MemberOf(_mapping);
        _assignments = [.. Assignments(update)];
    }

    public bool MatchesId { get; }

    public MappedMember[] Match { get; }

    /// <summary>Whether the version is a time, which a row takes from the statement rather than counts up.</summary>
    public bool HasTimeVersion =>
        _entity.Persister is { IsVersioned: true, IsVersionPropertyGenerated: false, VersionType: var type }
        && (type is TicksType || !TypeMappings.IsInteger(type));

    /// <summary>The member that takes a row out of the matched key, if that key ignores deleted rows.</summary>
    public MappedMember? DeletionMark { get; }

    private string Table => _model.SqlName(_mapping.Table);

    private Column? TenantColumn =>
        _model.Filters.OfType<TenantFilter>().SingleOrDefault(filter => filter.Covers(_mapping))?.ColumnOf(_mapping);

    /// <summary>What follows the values of the insert. A row that a filter hides, or of another class, is not updated and not counted.</summary>
    public FilteredSql ConflictClause(ISessionImplementor session)
    {
        var key = string.Join(", ", _key.Columns.Select(NameOf));
        var visible = _entity.Persister.FilterFragment(Table, session.EnabledFilters);
        if (_mapping.Discriminator is not null && _entity.Persister.HasSubclasses)
        {
            visible +=
                $" and {Table}.{_entity.Persister.DiscriminatorColumnName} = {_entity.Persister.DiscriminatorSQLValue}";
        }

        // This holds across tenants too, where no filter is on.
        if (TenantColumn is { } tenant)
        {
            visible += $" and {Table}.{NameOf(tenant)} = excluded.{NameOf(tenant)}";
        }

        return new FilteredSql(session)
            .Append(
                $" on conflict ({key}){(_key.Where is null ? "" : $" where {_key.Where}")} do update set {string.Join(", ", _assignments)}"
            )
            .AppendMapped(visible.Length == 0 ? "" : $" where 1 = 1{visible}");
    }

    private static IEnumerable<Column> ColumnsOf(IEnumerable<MappedMember> members) =>
        members.SelectMany(member => member.Value.ColumnIterator).OfType<Column>();

    private string NameOf(Column column) => column.GetQuotedName(_model.Dialect);

    private void RefuseUnsupported()
    {
        var reason = InsertTable.Of(_model, _entity.Persister) switch
        {
            _ when _mapping.Superclass is not null && _mapping is not SingleTableSubclass =>
                "its id must be unique in several tables",
            _ when _mapping.SubclassIterator.Any(subclass => subclass is not SingleTableSubclass) =>
                "its subclasses have tables of their own",
            _ when _mapping.JoinClosureIterator.Any(join => !join.IsInverse) => "it is stored in several tables",
            _ when !_mapping.IsMutable => "it is read-only",
            _ when _mapping.CustomSQLUpdate is not null => "its map has its own update statement",
            [] => "its map has its own or a dynamic insert, or no plain discriminator",
            _ => null,
        };
        if (reason is not null)
        {
            throw new MappingException(
                $"{_entity.Name} cannot be upserted in one statement, since {reason}. Use SaveAsync for each entity."
            );
        }
    }

    /// <summary>A component stands for its parts, and the id of a reference for that reference.</summary>
    private MappedMember[] MembersAt(string[] paths) =>
        [
            .. paths
                .SelectMany(path =>
                {
                    var found = System.Array.FindAll(_model.MembersOf(_mapping.EntityName), member =>
                        IsWithin(member.Path, path) || IsWithinIdOf(member, path)
                    );
                    if (found.Length == 0 || !ColumnsOf(found).Any())
                    {
                        throw new MappingException(
                            $"{_entity.Name}.{path} is not mapped to a column, so an upsert cannot name it."
                        );
                    }

                    return found;
                })
                .Distinct(),
        ];

    private static bool IsWithin(string path, string outer) =>
        $"{path}.".StartsWith($"{outer}.", StringComparison.Ordinal);

    private bool IsWithinIdOf(MappedMember member, string path) =>
        member.Value is ManyToOne reference
        && _model.Configuration.GetClassMapping(reference.ReferencedEntityName).IdentifierProperty is { } id
        && IsWithin(path, $"{member.Path}.{id.Name}");

    private UniqueIndex UniqueKeyOf(MappedMember[] members)
    {
        var given = ColumnsOf(members).Except([TenantColumn]).ToHashSet();
        return _model
            .UniqueKeysOf(_mapping.Table)
            .FirstOrDefault(key => given.SetEquals(key.Columns.Except([TenantColumn])))
            ?? throw new MappingException(
                $"An upsert cannot match {_entity.Name} by {string.Join(" and ", members.Select(member => member.Path))}, since the map has no such unique key. Add Unique() or UniqueKey(), or match by id."
            );
    }

    /// <summary>The columns of dynamic components, whose parts are no members of a class.</summary>
    private IEnumerable<Column> DynamicColumns()
    {
        return _mapping
            .PropertyClosureIterator.Where(IsAlwaysWritten)
            .Select(property => property.Value)
            .OfType<Component>()
            .Where(component => !component.HasPocoRepresentation)
            .SelectMany(component => component.PropertyIterator.Where(IsAlwaysWritten))
            .SelectMany(part => part.ColumnIterator)
            .OfType<Column>();

        static bool IsAlwaysWritten(Property property) => property.IsInsertable && property.IsUpdateable;
    }

    private IEnumerable<string> Assignments(string[]? update)
    {
        var version = _mapping.Version?.ColumnIterator.OfType<Column>().Single();
        var updatable = System.Array.FindAll(_model.MembersOf(_mapping.EntityName), member =>
            member is { IsKey: false, IsAlwaysWritten: true } && member.Value is not Collection
        );
        var hooks = EntityHooks.Of(_model).For(_entity.Persister);
        var allotted = updatable.Where(member => hooks.Any(hook => hook.AllottedMember == member.Path));
        var members = update is null ? updatable.Except(allotted) : MembersAt(update);
        if (members.Except(updatable).FirstOrDefault() is { } fixedMember)
        {
            throw new MappingException(
                $"{fixedMember.Name} is a part of the id, or is mapped not to be inserted or updated. Leave it out of the members to update."
            );
        }

        // A stamp of the last change holds whichever members are named.
        var stamps = hooks.Select(hook => hook.StampedMember);
        var columns = ColumnsOf(members.Union(updatable.Where(member => stamps.Contains(member.Path))))
            .Concat(update is null ? DynamicColumns() : [])
            .Except([.. _key.Columns, TenantColumn, version])
            .OfType<Column>();
        var assignments = columns.Select(column => $"{NameOf(column)} = excluded.{NameOf(column)}").ToList();
        if (version is not null && !_entity.Persister.IsVersionPropertyGenerated)
        {
            assignments.Add(
                HasTimeVersion
                    ? $"{NameOf(version)} = excluded.{NameOf(version)}"
                    : $"{NameOf(version)} = {Table}.{NameOf(version)} + 1"
            );
        }

        // The row must be counted even where there is nothing to change.
        return assignments.DefaultIfEmpty($"{NameOf(_key.Columns[0])} = {Table}.{NameOf(_key.Columns[0])}");
    }
}
