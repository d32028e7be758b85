using NHibernate;
using NHibernate.Collection;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Verification;

/// <summary>Loads a new row and some that exist, and looks whether a flush would write them although nobody changed them.</summary>
internal sealed class DirtyRule(MappedEntity entity, SuppliedValues supplied, Report report)
{
    private const int MaxRows = 100;

    public async Task CheckAsync(CancellationToken cancellationToken)
    {
        if (entity.IsAbstract || !entity.Class.IsMutable)
        {
            return;
        }

        Action<ISession>[] checks =
        [
            CheckStoredRows,
            session => CheckNewRow(session, isWhole: true),
            session => CheckNewRow(session, isWhole: false),
        ];
        foreach (var check in checks)
        {
            await report
                .TryAsync(Rule.DirtyAfterLoad, entity.Name, () =>
                    entity.Subject.RollBackAsync(check, cancellationToken)
                )
                .ConfigureAwait(false);
        }
    }

    private void CheckStoredRows(ISession session)
    {
        foreach (var row in session.CreateCriteria(entity.Class.EntityName).SetMaxResults(MaxRows).List())
        {
            Check(session, row);
        }
    }

    private void CheckNewRow(ISession session, bool isWhole)
    {
        var built = new InstanceBuilder(entity, session, supplied, new Report()).Add(isWhole);
        session.Clear();
        var row = session.Get(entity.Class.EntityName, built.Id)
            ?? throw new CannotCheckException("A new row is hidden by the map's where clause");
        Check(session, row);
    }

    private void Check(ISession session, object row)
    {
        var source = session.GetSessionImplementation();
        row = source.PersistenceContext.Unproxy(row);
        if (
            source.PersistenceContext.GetEntry(row) is not { LoadedState: { } loaded } entry
            || entry.EntityName != entity.Class.EntityName
        )
        {
            return;
        }

        var values = entry.Persister.GetPropertyValues(row);
        var replaced = Enumerable
            .Range(0, values.Length)
            .Where(i =>
                loaded[i] is IPersistentCollection collection
                && (collection.IsDirty || !ReferenceEquals(values[i], collection))
                && !entity.Class.GetProperty(entry.Persister.PropertyNames[i]).IsQueryOnly()
            );
        foreach (var i in replaced.Concat(entry.Persister.FindDirty(values, loaded, row, source) ?? []))
        {
            var (cause, remedy) = loaded[i] switch
            {
                IPersistentCollection => (
                    "Its getter or setter replaces the loaded collection",
                    "Keep the collection that NHibernate gives, and map the field."
                ),
                null => (
                    "Its column is null, and the member is not",
                    "Make the member nullable, or the column required."
                ),
                _ => (
                    "It differs from what was loaded",
                    "Map it with its own type, take conversions out of its accessors, and give a user type an Equals by value."
                ),
            };
            report.Error(
                Rule.DirtyAfterLoad,
                $"{entity.Name}.{entry.Persister.PropertyNames[i]}",
                $"{cause}, so merely reading the entity writes it.",
                remedy
            );
        }
    }
}
