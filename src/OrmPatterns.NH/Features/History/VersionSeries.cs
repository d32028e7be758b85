using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Features.History;

/// <summary>One entity that holds the versions of an owner.</summary>
internal sealed class VersionSeries(Type versionType, string owner, string validFrom, string validTo) : MapDeclaration
{
    public Type VersionType { get; } = versionType;

    public string Owner { get; } = owner;

    public string ValidFrom { get; } = validFrom;

    public string ValidTo { get; } = validTo;

    public string EntityName { get; private set; } = "";

    public string OwnerEntityName { get; private set; } = "";

    /// <summary>The class that maps the end of validity. Its other subclasses are filtered too.</summary>
    public Type FilteredType { get; private set; } = versionType;

    /// <summary>The owner's references to its current version.</summary>
    public List<(Type Owner, string Member, Type Version)> CurrentReferences { get; } = [];

    public override void Apply(MappingModel model)
    {
        var declaration = $"CurrentVersion in the map of {VersionType.Name}";
        var entity = model.ClassOf(VersionType, declaration);
        var end = MappingModel.PropertyOf(entity, ValidTo, declaration);
        var from = MappingModel
            .ColumnsOf(MappingModel.PropertyOf(entity, ValidFrom, declaration), declaration)[0]
            .GetQuotedName(model.Dialect);
        var to = MappingModel.ColumnsOf(end, declaration)[0].GetQuotedName(model.Dialect);
        EntityName = entity.EntityName;
        FilteredType = end.PersistentClass.MappedClass;
        OwnerEntityName = (MappingModel.PropertyOf(entity, Owner, declaration).Value as ManyToOne)?.ReferencedEntityName
            ?? throw new MappingException(
                $"{declaration} needs {Owner} to be the owner of the versions. Map it with References."
            );

        var filter = model.Filters.OfType<VersionFilter>().SingleOrDefault() ?? Install(model);
        filter.Series.Add(this);
        model.Dependents.Add((OwnerEntityName, EntityName, Owner));

        // NHibernate finds the table of a column in a filter only if a space follows its name.
        filter.Restrict(model, end.PersistentClass, VersionFilter.Current, $"{to} is null");
        filter.Restrict(
            model,
            end.PersistentClass,
            VersionFilter.AsOf,
            $"( {from} <= :instant and ( {to} is null or {to} > :instant ) )"
        );
    }

    private static VersionFilter Install(MappingModel model)
    {
        var filter = new VersionFilter();
        model.Filters.Add(filter);

        // References are not filtered, so that one to an old version still loads.
        var instant = new Dictionary<string, IType> { ["instant"] = NHibernateUtil.DateTimeOffset };
        model.DefineFilter(
            new FilterDefinition(VersionFilter.Current, null, new Dictionary<string, IType>(), useManyToOne: false)
        );
        model.DefineFilter(new FilterDefinition(VersionFilter.AsOf, null, instant, useManyToOne: false));

        var listeners = model.Configuration.EventListeners;
        listeners.DeleteEventListeners = [new HistoryDeletion(filter), .. listeners.DeleteEventListeners];
        return filter;
    }
}
