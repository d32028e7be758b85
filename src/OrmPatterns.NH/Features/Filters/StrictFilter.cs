using NHibernate;
using NHibernate.Mapping;
using NHibernate.Persister.Entity;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Features.Filters;

/// <summary>A filter on one member that holds in every session, not only in that of a unit of work.</summary>
internal abstract class StrictFilter : HostFilter
{
    private readonly Dictionary<string, MappedMember> _members = [];

    protected StrictFilter(MappingModel model, FilterDeclaration declared, string title, string path)
        : base(model, declared, title)
    {
        foreach (var root in Roots)
        {
            // The path may go on from a reference to its id.
            var member = model
                .MembersOf(root.EntityName)
                .First(candidate => $"{path}.".StartsWith($"{candidate.Path}.", StringComparison.Ordinal));
            if (member.Value.Table != root.Table || !member.IsWritten)
            {
                throw new MappingException(
                    $"{title} needs {member.Name} in a column of the entity's own table, which the map writes."
                );
            }

            _members[root.EntityName] = member;
        }
    }

    public override bool FlushesBeforeChange => true;

    /// <summary>The member that the filter tests. Null for a class that the filter is not on.</summary>
    public MappedMember? MemberOf(IEntityPersister persister) => _members.GetValueOrDefault(persister.RootEntityName);

    public MappedMember MemberOf(PersistentClass entity) => _members[entity.RootClazz.EntityName];

    public Column ColumnOf(PersistentClass entity) => MemberOf(entity).Value.ColumnIterator.Cast<Column>().Single();

    /// <summary>Gives another session the state that the unit's own has. Without a unit, it hides all that it can.</summary>
    public void Follow(ISession session, ISession? unit)
    {
        var value = unit is null ? null : ValueIn(unit);
        var on = unit is null || IsEnabled(unit);
        if (!IsSetTo(session, value, on))
        {
            Switch(session, value, on);
        }
    }

    protected virtual bool IsSetTo(ISession session, object? value, bool on) => IsEnabled(session) == on;
}
