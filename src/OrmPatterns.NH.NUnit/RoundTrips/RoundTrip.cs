using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Verification;

/// <summary>Saves a sample, reads it back, changes it, reads it back and deletes it, in a transaction that is rolled back.</summary>
internal sealed class RoundTrip(MappedEntity entity, SuppliedValues supplied, Report report)
{
    private string _step = "Saving";

    public async Task RunAsync(CancellationToken cancellationToken)
    {
        try
        {
            await entity.Subject.RollBackAsync(Run, cancellationToken).ConfigureAwait(false);
        }
        catch (Exception failure) when (failure is not OperationCanceledException)
        {
            await new RoundTripFailure(entity, report)
                .ReportAsync(failure, _step, cancellationToken)
                .ConfigureAwait(false);
        }
    }

    private void Run(ISession session)
    {
        if (!entity.Class.Table.IsPhysicalTable || IsReadModel())
        {
            _step = "Reading";
            session.CreateCriteria(entity.Class.EntityName).SetMaxResults(1).List();
            if (entity.Class.IsMutable)
            {
                throw new CannotCheckException("It is mapped to a query, which can be read but not written");
            }

            return;
        }

        var builder = new InstanceBuilder(entity, session, supplied, report);
        var sample = builder.Add(isWhole: true);
        var loaded = Reload(session, sample, sample.Entity, "an insert");

        // A read-only cache says that the application never changes or deletes the entity.
        if (entity.Class.CacheConcurrencyStrategy == NHibernate.Cache.CacheFactory.ReadOnly)
        {
            return;
        }

        if (entity.Class.IsMutable)
        {
            _step = "Updating";
            foreach (var property in sample.Class.PropertyClosureIterator)
            {
                builder.Values.Change(sample, property, loaded);
            }

            session.Flush();
            loaded = Reload(session, sample, loaded, "an update");
        }

        _step = "Deleting";
        Delete(session, sample, loaded);
    }

    /// <summary>Whether the entity only shows the rows that another writes. It may leave out columns that an insert needs.</summary>
    private bool IsReadModel() =>
        !entity.Class.IsMutable
        && entity.Model.Configuration.EntitiesIn(entity.Class.Table).Any(other => other.IsMutable);

    /// <summary>Reads the sample from the database, and reports each member that differs from what was saved.</summary>
    private object Reload(ISession session, Sample sample, object saved, string after)
    {
        _step = "Reading";
        session.Clear();
        var source = session.GetSessionImplementation();
        var found = Get(session, sample);
        if (found is null)
        {
            throw string.IsNullOrEmpty(entity.Class.Where)
                ? new InvalidOperationException($"It is not found by its id after {after}")
                : new CannotCheckException(
                    "The map's where clause hides the made-up row. Supply values that meet it with WithValue"
                );
        }

        var loaded = source.PersistenceContext.Unproxy(found);
        if (session.GetEntityName(loaded) != sample.Class.EntityName)
        {
            throw entity.Class.Discriminator is { HasFormula: true }
                ? new CannotCheckException(
                    $"The made-up values make it a {loaded.GetType().Name}. Supply values that meet its discriminator formula with WithValue"
                )
                : new InvalidOperationException($"It comes back as a {loaded.GetType().Name}");
        }

        foreach (var (member, value) in new Comparison(sample, source.Factory).Differences(saved, loaded))
        {
            if (
                value is Collection collection
                && !string.IsNullOrEmpty(
                    collection.Where + collection.ManyToManyWhere + entity.ClassOf(collection.Element)?.Where
                )
            )
            {
                report.Gap(
                    Rule.RoundTrip,
                    member,
                    "A where clause hides the made-up element. Supply values that meet it with WithValue."
                );
            }
            else
            {
                report.Error(
                    Rule.RoundTrip,
                    member,
                    $"It reads back differently after {after}.",
                    value is Collection
                        ? "Check its key column, and which side is inverse."
                        : "Check its column's type and size, its user type, and its accessors. If a trigger sets it, map it with Generated.Always()."
                );
            }

            sample.Given.Remove(value);
        }

        return loaded;
    }

    private static object? Get(ISession session, Sample sample) =>
        session.Get(
            sample.Class.EntityName,
            sample.Persister.IdentifierType.DeepCopy(sample.Id, session.GetSessionImplementation().Factory)
        );

    private void Delete(ISession session, Sample sample, object loaded)
    {
        // A row that was made for another member may be in one of these collections too.
        var referring = sample
            .Children.Where(entry => entry.Holder.Value is Collection { IsInverse: true, IsOneToMany: true })
            .Where(entry => !entry.Holder.CascadeStyle.DoCascade(CascadingAction.Delete))
            .SelectMany(entry => (sample.Get(entry.Holder, loaded) as IEnumerable<object>) ?? [])
            .ToList();
        var notCascaded = sample.Children.Where(entry =>
            !entry.Holder.CascadeStyle.DoCascade(CascadingAction.Delete) || !sample.Given.Contains(entry.Holder.Value)
        );
        foreach (var (_, child) in notCascaded)
        {
            if (Get(session, child) is { } stored)
            {
                Delete(session, stored);
            }
        }

        foreach (var other in referring.Where(session.Contains))
        {
            Delete(session, other);
        }

        // A child's cascade may have deleted the entity already.
        if (session.Contains(loaded))
        {
            Delete(session, loaded);
        }

        session.Clear();
        if (Get(session, sample) is not null && entity.Class.CustomSQLDelete is null)
        {
            throw new InvalidOperationException("Its row is still there");
        }
    }

    /// <summary>Deletes an entity, after taking it from the loaded entities that hold it, whose cascades would save it again.</summary>
    private static void Delete(ISession session, object target)
    {
        var context = session.GetSessionImplementation().PersistenceContext;
        target = context.Unproxy(target);
        foreach (var owner in context.EntitiesByKey.Values.Where(owner => owner != target).ToList())
        {
            var persister = context.GetEntry(owner).Persister;
            var initialized = persister
                .GetPropertyValues(owner)
                .Index()
                .Where(member => member.Item is not null && NHibernateUtil.IsInitialized(member.Item));
            foreach (var (i, value) in initialized)
            {
                if (persister.PropertyTypes[i] is OneToOneType { IsNullable: true } && context.Unproxy(value) == target)
                {
                    persister.SetPropertyValue(owner, i, null);
                }
                else if (
                    persister.PropertyTypes[i] is CollectionType role and not ArrayType
                    && context.Session.Factory.GetCollectionPersister(role.Role).IsMutable
                    && role.GetElementsIterator(value, context.Session)
                        .OfType<object>()
                        .Any(item => NHibernateUtil.IsInitialized(item) && context.Unproxy(item) == target)
                )
                {
                    ChildBuilder.Call(value, "Clear");
                }
            }
        }

        session.Delete(target);
        session.Flush();
    }
}
