using System.Data.Common;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Type;

namespace OrmPatterns.NH.Verification;

/// <summary>Saves a sample, reads it back, changes it, reads it back and deletes it, in a transaction that is rolled back.</summary>
internal sealed class RoundTrip(MappedEntity entity, SuppliedValues supplied, Report report)
{
    private const string CheckViolationSqlState = "23514";
    private const string InvalidTextSqlState = "22P02";

    private string _step = "Saving";

    public async Task RunAsync(CancellationToken cancellationToken)
    {
        try
        {
            await entity.Subject.RollBackAsync(Run, cancellationToken).ConfigureAwait(false);
        }
        catch (CannotCheckException failure)
        {
            report.Gap(Rule.RoundTrip, entity.Name, Report.CauseOf(failure));
        }
        catch (Exception failure) when (IsCheckViolation(failure))
        {
            report.Gap(
                Rule.RoundTrip,
                entity.Name,
                $"The made-up values break a constraint: {Report.CauseOf(failure)} Supply others with WithValue."
            );
        }
        catch (Exception failure) when (failure is not OperationCanceledException)
        {
            await ReportAsync(failure, cancellationToken).ConfigureAwait(false);
        }
    }

    private async Task ReportAsync(Exception failure, CancellationToken cancellationToken)
    {
        var cause = Report.Unwrap(failure);
        if (await IsExplainedBySchemaAsync(cause, cancellationToken).ConfigureAwait(false))
        {
            report.Gap(Rule.RoundTrip, entity.Name, $"The database lacks a column. See {entity.Name}.Schema.");
            return;
        }

        var violated = cause is ConstraintViolationException violation
            ? await violation.FindMembersAsync().ConfigureAwait(false)
            : [];
        var member =
            violated is [var first, ..] && entity.Class.MappedClass.GetMember(first.Split('.')[0]).Length > 0
                ? $"{entity.Name}.{first}"
                : MemberIn(failure);
        report.Error(
            Rule.RoundTrip,
            member ?? entity.Name,
            $"{_step} it failed: {Report.CauseOf(failure)}",
            "Correct the map or the table. If a made-up value is the cause, supply one with WithValue."
        );
    }

    private async Task<bool> IsExplainedBySchemaAsync(Exception cause, CancellationToken cancellationToken)
    {
        if (cause is not (DatabaseException or DbException))
        {
            return false;
        }

        try
        {
            var differences = await entity.Subject.DriftAsync(cancellationToken).ConfigureAwait(false);
            return differences.Exists(difference =>
                difference.IsMissingColumn && entity.Tables.Contains(difference.Table)
            );
        }
        catch (CannotCheckException)
        {
            return false;
        }
    }

    private static bool IsCheckViolation(Exception failure)
    {
        var cause = Report.Unwrap(failure);
        if (cause is DatabaseException)
        {
            // A made-up text is no label of an enum type, and no JSON.
            return cause is CheckViolationException
                || cause.InnerException is DbException { SqlState: InvalidTextSqlState };
        }

        // A plain configuration throws its driver's exception. SQLite's drivers have no SQLSTATE, and share no type
        // that this package knows, so for them only the message tells.
        return cause is DbException { SqlState: CheckViolationSqlState }
            || cause.Message.Contains("check constraint", StringComparison.OrdinalIgnoreCase);
    }

    /// <summary>The member that any message in the chain names, by its own name or else by its column's.</summary>
    private string? MemberIn(Exception failure)
    {
        var messages = new List<string>();
        for (var cause = failure; cause is not null; cause = cause.InnerException)
        {
            messages.Add(cause.Message);
        }

        var properties = entity.Class.PropertyClosureIterator.ToList();
        var named = properties
            .Where(property =>
                messages.Exists(message => message.Contains($"{entity.Name}.{property.Name}", StringComparison.Ordinal))
            )
            .MaxBy(property => property.Name.Length);
        var words = Report
            .CauseOf(failure)
            .Split([' ', '"', '.', ',', '(', ')'])
            .ToHashSet(StringComparer.OrdinalIgnoreCase);
        named ??= Report.CauseOf(failure).Contains("column", StringComparison.Ordinal)
            ? properties.Find(property =>
                property.ColumnIterator.OfType<Column>().Any(column => words.Contains(column.Name))
            )
            : null;
        return named is null ? null : $"{entity.Name}.{named.Name}";
    }

    private void Run(ISession session)
    {
        if (!entity.Class.Table.IsPhysicalTable)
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
