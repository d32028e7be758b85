using NHibernate;
using NHibernate.Dialect.Function;
using NHibernate.Mapping;
using NHibernate.SqlCommand;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Features.History;

/// <summary>How children belong to their parent, and which member orders them.</summary>
internal sealed record ChildOrder(string Parent, string OrderBy, bool CanBeNull);

/// <summary>Writes the formula of a reference to the latest child. Without an order, that is the current version.</summary>
internal sealed class LatestChild(Type parentType, string member, Type childType, ChildOrder? order) : MapDeclaration
{
    public override int Order => 1;

    private string Declaration => $"{parentType.Name}.{member}";

    public override void Apply(MappingModel model)
    {
        var parent = model.ClassOf(parentType, Declaration);
        var child = model.ClassOf(childType, Declaration);
        if (parent.RootClazz.CacheConcurrencyStrategy is not null)
        {
            throw new MappingException(
                $"{Declaration} changes with other tables, so the second-level cache would serve it stale. Do not cache {parentType.Name}."
            );
        }

        var series = order is null ? SeriesOf(model) : null;
        var (parentMember, orderMember, canBeNull) = order
            ?? new ChildOrder(series!.Owner, series.ValidFrom, CanBeNull: false);
        var tables = new ChildTables(model, child, Declaration);
        var link = MappingModel.PropertyOf(child, parentMember, Declaration);
        var sortKey = MappingModel.PropertyOf(child, orderMember, Declaration);

        var linkColumns = tables.Columns(link);
        var parentKey = ParentKey(parent, link);
        var conditions = linkColumns
            .Zip(parentKey, (from, to) => $"{from} = {Template.Placeholder}.{to.GetQuotedName(model.Dialect)}")
            .ToList();
        conditions.AddRange(tables.Restrictions());
        conditions.AddRange(model.Filters.Select(filter => filter.InFormula(child, tables.Column)).OfType<string>());
        if (series is not null)
        {
            var validTo = MappingModel.PropertyOf(child, series.ValidTo, Declaration);
            conditions.AddRange(tables.Columns(validTo).Select(end => $"{end} is null"));
        }

        // The databases disagree on where nulls sort. A child without a value is never later than one with.
        var sort = tables
            .Columns(sortKey)
            .Select(column =>
                canBeNull ? $"case when {column} is null then 0 else 1 end desc, {column} desc" : $"{column} desc"
            )
            .Concat(tables.Key.Select(column => $"{column} desc"));
        var rest =
            $"from {tables.From} where {string.Join(" and ", conditions)} order by {string.Join(", ", sort)} limit 1";

        var reference = (ManyToOne)MappingModel.PropertyOf(parent, member, Declaration).Value;
        ((Formula)reference.ColumnIterator.Single()).FormulaString = $"(select {tables.Key[0]} {rest})";
        foreach (var column in tables.Key.Skip(1))
        {
            reference.AddFormula(new Formula { FormulaString = $"(select {column} {rest})" });
        }

        // A query for parents must flush pending children.
        foreach (var table in child.TableClosureIterator)
        {
            parent.AddSynchronizedTable(model.SqlName(table));
        }

        if (link.Value.Table == sortKey.Value.Table)
        {
            model.HelpfulIndexes.Add((link.Value.Table, IndexColumns(child, link, sortKey)));
        }

        series?.CurrentReferences.Add((parentType, member, childType));
    }

    /// <summary>With the id at its end, the index alone answers the formula, and the database sorts nothing.</summary>
    private Column[] IndexColumns(PersistentClass child, Property link, Property sortKey)
    {
        var columns = MappingModel.ColumnsOf(link, Declaration).Concat(MappingModel.ColumnsOf(sortKey, Declaration));
        var id = child.Identifier.Table == link.Value.Table ? child.Identifier.ColumnIterator.Cast<Column>() : [];
        return [.. columns.Union(id)];
    }

    private VersionSeries SeriesOf(MappingModel model) =>
        model
            .Filters.OfType<VersionFilter>()
            .SingleOrDefault()
            ?.Series.Find(series => series.VersionType.IsAssignableFrom(childType))
        ?? throw new MappingException(
            $"{Declaration} refers to a current version, but the map of {childType.Name} does not call CurrentVersion."
        );

    private Column[] ParentKey(PersistentClass parent, Property link)
    {
        if (link.Value is not ManyToOne reference || !reference.Type.ReturnedClass.IsAssignableFrom(parentType))
        {
            throw new MappingException(
                $"{Declaration} needs {childType.Name}.{link.Name} to refer to {parentType.Name}. Map it with References."
            );
        }

        return reference.ReferencedPropertyName is { } naturalKey
            ? MappingModel.ColumnsOf(MappingModel.PropertyOf(parent, naturalKey, Declaration), Declaration)
            : [.. parent.Key.ColumnIterator.Cast<Column>()];
    }

    /// <summary>The tables of the child's class, joined. Their aliases end in an underscore, like those that NHibernate makes.</summary>
    private sealed class ChildTables
    {
        private readonly MappingModel _model;
        private readonly PersistentClass _child;
        private readonly string _declaration;
        private readonly List<Table> _tables = [];

        public ChildTables(MappingModel model, PersistentClass child, string declaration)
        {
            _model = model;
            _child = child;
            _declaration = declaration;
            if (child.Table.HasDenormalizedTables)
            {
                throw new MappingException(
                    $"{declaration} refers to a class whose subclasses have separate tables. Refer to one of the subclasses."
                );
            }

            var first = child is UnionSubclass ? child : child.RootClazz;
            _tables.Add(first.Table);
            Key = Qualify(0, child.Identifier);
            From = $"{model.SqlName(first.Table)} {Alias(0)}";
            for (var level = child; level is not null; level = level.Superclass)
            {
                if (level is JoinedSubclass)
                {
                    _tables.Add(level.Table);
                    var on = Qualify(_tables.Count - 1, level.Key).Zip(Key, (joined, root) => $"{joined} = {root}");
                    From +=
                        $" inner join {model.SqlName(level.Table)} {Alias(_tables.Count - 1)} on {string.Join(" and ", on)}";
                }
            }
        }

        public string From { get; }

        public string[] Key { get; }

        public string[] Columns(Property property) =>
            [.. MappingModel.ColumnsOf(property, _declaration).Select(column => Column(property, column))];

        public string Column(Property property, Column column)
        {
            var table = _child is UnionSubclass ? 0 : _tables.IndexOf(property.Value.Table);
            if (table < 0)
            {
                throw new MappingException(
                    $"{_declaration} needs {property.Name} in a table of the class itself, not in a Join."
                );
            }

            return $"{Alias(table)}.{column.GetQuotedName(_model.Dialect)}";
        }

        /// <summary>What makes a row one of the child's class: the where clause of its map, and its discriminator.</summary>
        public IEnumerable<string> Restrictions()
        {
            if (!string.IsNullOrEmpty(_child.Where))
            {
                yield return $"({Render(_child.Where)})";
            }

            if (_child is SingleTableSubclass { Discriminator: { Type: IDiscriminatorType type } discriminator })
            {
                var values = _child.SubclassClosureIterator.Select(entity =>
                    type.ObjectToSQLString(type.StringToObject(entity.DiscriminatorValue), _model.Dialect)
                );
                yield return $"({Render(discriminator.ColumnIterator.Single().GetText(_model.Dialect))}) in ({string.Join(", ", values)})";
            }
        }

        private static string Alias(int table) => $"latest{table}_";

        private string[] Qualify(int table, IValue value) =>
            [.. value.ColumnIterator.Select(column => $"{Alias(table)}.{column.GetText(_model.Dialect)}")];

        private string Render(string fragment) =>
            Template.RenderWhereStringTemplate(
                fragment,
                Alias(0),
                _model.Dialect,
                new SQLFunctionRegistry(_model.Dialect, _model.Configuration.SqlFunctions)
            );
    }
}
