using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Providers;
using Collection = NHibernate.Mapping.Collection;

namespace OrmPatterns.NH.Features.Bulk;

/// <summary>The way from the entities of a class to those that are deleted with them: along a path, or back along a reference of the target.</summary>
internal sealed record DeleteCascade(string Owner, string Path, string Target, bool IsBackwards = false);

/// <summary>A statement that takes the keys of one hierarchy. Those that count delete the entities' own root rows.</summary>
internal sealed record DeleteStep(string Root, string Table, string Sql, bool Counts = false);

/// <summary>What deleting entities of one class takes, read from the mappings.</summary>
internal sealed class DeletePlan
{
    private readonly MappingModel _model;
    private readonly string _subject;
    private readonly List<(Table Table, string Root, string Condition, bool Counts)> _tables = [];

    public DeletePlan(MappingModel model, string entityName)
    {
        _model = model;
        _subject = Names.Short(entityName);
        Add(model.Configuration.GetClassMapping(entityName).RootClazz);
        OrderTables();
    }

    /// <summary>By the root of the owner's hierarchy.</summary>
    public Dictionary<string, List<DeleteCascade>> Cascades { get; } = [];

    public List<DeleteStep> Steps { get; } = [];

    private static IEnumerable<(string Path, Property Property)> Members(
        IEnumerable<Property> properties,
        string prefix = ""
    ) =>
        properties.SelectMany(property =>
            property.Value is Component component
                ? Members(component.PropertyIterator, $"{prefix}{property.Name}.")
                : [(prefix + property.Name, property)]
        );

    private static bool CascadesToEntities(Component component) =>
        Members(component.PropertyIterator)
            .Any(part => part.Property.Value is ToOne && part.Property.CascadeStyle.DoCascade(CascadingAction.Delete));

    private string ListOf(IEnumerable<ISelectable> columns, string suffix = "") =>
        string.Join(", ", columns.Select(column => column.GetText(_model.Dialect) + suffix));

    private string InKeys(IEnumerable<ISelectable> columns) => $"{SqlFunctions.InKeyList}(?, {ListOf(columns)})";

    private MappingException Refuse(string reason) =>
        new(
            $"{_subject} cannot be deleted without being loaded, as {reason}. Use DeleteAsync, or a Delete method of a repository."
        );

    private void Add(RootClass root)
    {
        if (!Cascades.TryAdd(root.EntityName, []))
        {
            return;
        }

        foreach (var entity in root.SubclassIterator.Cast<PersistentClass>().Append(root))
        {
            if (entity.CustomSQLDelete is not null || entity.JoinIterator.Any(join => join.CustomSQLDelete is not null))
            {
                throw Refuse($"the map of {Names.Short(entity.EntityName)} has its own delete statement");
            }

            foreach (var join in entity.JoinIterator.Where(join => !join.IsInverse))
            {
                _tables.Add((join.Table, root.EntityName, InKeys(join.Key.ColumnIterator), false));
            }

            if (entity is not SingleTableSubclass && !entity.Table.IsAbstractUnionTable)
            {
                _tables.Add(
                    (entity.Table, root.EntityName, InKeys(entity.Key.ColumnIterator), entity is not JoinedSubclass)
                );
            }

            var dependents = _model.Dependents.Where(dependent => dependent.Owner == entity.EntityName);
            foreach (var dependent in dependents)
            {
                var cascade = new DeleteCascade(
                    entity.EntityName,
                    dependent.Reference,
                    dependent.Dependent,
                    IsBackwards: true
                );
                Follow(entity, cascade);
            }

            foreach (var (path, property) in Members(entity.PropertyIterator))
            {
                AddMember(entity, path, property);
            }
        }
    }

    private void AddMember(PersistentClass entity, string path, Property property)
    {
        var name = $"{Names.Short(entity.EntityName)}.{path}";
        var cascades = property.CascadeStyle.DoCascade(CascadingAction.Delete);
        var target = ((property.Value as Collection)?.Element ?? property.Value) switch
        {
            OneToMany children => children.ReferencedEntityName,
            ManyToOne when cascades && property.Value is Collection => throw Refuse(
                $"{name} cascades to entities that others may share"
            ),
            ToOne reference => reference.ReferencedEntityName,
            Any when cascades => throw Refuse($"{name} cascades to entities of any class"),
            Component parts when CascadesToEntities(parts) => throw Refuse(
                $"the elements of {name} cascade to entities"
            ),
            _ => null,
        };
        if (cascades && target is not null)
        {
            Follow(entity, new DeleteCascade(entity.EntityName, path, target));
        }

        if (property.Value is not Collection { IsInverse: false } collection)
        {
            return;
        }

        // Children that are deleted too need no unlinking, and a required key cannot be cleared.
        if (collection.IsOneToMany && (cascades || !collection.Key.IsNullable))
        {
            return;
        }

        if (collection.CustomSQLDeleteAll is not null)
        {
            throw Refuse($"{name} has its own delete statement");
        }

        Steps.Add(Unlink(entity, collection));
    }

    private void Follow(PersistentClass owner, DeleteCascade cascade)
    {
        Cascades[owner.RootClazz.EntityName].Add(cascade);
        Add(_model.Configuration.GetClassMapping(cascade.Target).RootClazz);
    }

    /// <summary>Deletes the rows of a link or element table, or lets go of children that stay.</summary>
    private DeleteStep Unlink(PersistentClass owner, Collection collection)
    {
        var keys = collection.Key.ColumnIterator.ToList();
        var condition = collection.ReferencedPropertyName is { } other
            ? $"({ListOf(keys)}) in (select {ListOf(owner.GetRecursiveProperty(other).ColumnIterator)} from {_model.SqlName(owner.Table)} where {InKeys(owner.Key.ColumnIterator)})"
            : InKeys(keys);
        if (!string.IsNullOrEmpty(collection.Where))
        {
            condition += $" and ({collection.Where})";
        }

        var table = _model.SqlName(collection.CollectionTable);
        var cleared = keys.Concat((collection as IndexedCollection)?.Index.ColumnIterator.OfType<Column>() ?? []);
        var statement = collection.IsOneToMany
            ? $"update {table} set {ListOf(cleared, " = null")}"
            : $"delete from {table}";
        return new DeleteStep(owner.RootClazz.EntityName, table, $"{statement} where {condition}");
    }

    /// <summary>Tables that refer to others go first. In a circle, references that may be null are cleared.</summary>
    private void OrderTables()
    {
        var remaining = _tables.AsEnumerable().Reverse().ToList();
        while (remaining.Count > 0)
        {
            var unreferenced = remaining.Where(table => !ReferencesTo(table.Table).Any());
            var clearable = remaining.Where(table =>
                ReferencesTo(table.Table).All(reference => CanClear(reference.Key))
            );
            var next = unreferenced.Concat(clearable).Concat(remaining).First();
            foreach (var (key, root, condition) in ReferencesTo(next.Table).Where(reference => CanClear(reference.Key)))
            {
                var from = _model.SqlName(key.Table);
                Steps.Add(
                    new DeleteStep(
                        root,
                        from,
                        $"update {from} set {ListOf(key.Columns.Where(column => column.IsNullable), " = null")} where {condition}"
                    )
                );
            }

            Steps.Add(
                new DeleteStep(
                    next.Root,
                    _model.SqlName(next.Table),
                    $"delete from {_model.SqlName(next.Table)} where {next.Condition}",
                    next.Counts
                )
            );
            remaining.Remove(next);
        }

        static bool CanClear(ForeignKey key) => key.Columns.Any(column => column.IsNullable);

        IEnumerable<(ForeignKey Key, string Root, string Condition)> ReferencesTo(Table table) =>
            from other in remaining
            where other.Table != table
            from key in other.Table.ForeignKeyIterator
            where key.ReferencedTable == table
            select (key, other.Root, other.Condition);
    }
}
