using NHibernate.Mapping;
using OrmPatterns.NH.Hosting.Schema;

namespace OrmPatterns.NH.Verification;

/// <summary>Lists the checks of a subject.</summary>
internal sealed class MappingChecks(Subject subject, SuppliedValues supplied)
{
    public const string Startup = "Mappings.Startup";

    public IEnumerable<(string Name, Func<Report, CancellationToken, Task> Run)> All()
    {
        yield return (Startup, (report, _) => StartAsync(report));
        var entities = Entities();
        foreach (var entity in entities)
        {
            var name = entities.Count(other => other.Name == entity.Name) > 1 ? entity.Class.EntityName : entity.Name;
            if (!entity.IsAbstract)
            {
                yield return ($"{name}.RoundTrip", (report, token) =>
                    new RoundTrip(entity, supplied, report).RunAsync(token)
                );
            }

            if (entity.Tables.Append(entity.Class.Table).Any(table => table.IsPhysicalTable))
            {
                yield return ($"{name}.Schema", (report, token) =>
                    CompareAsync(entity.Name, entity.Tables.Append(entity.Class.Table).Contains, report, token)
                );
            }

            yield return ($"{name}.Rules", (report, token) => ApplyRulesAsync(entity, report, token));
        }

        if (entities.Count == 0)
        {
            yield break;
        }

        var otherTables = subject
            .Mappings.Tables.Where(table => table.IsPhysicalTable)
            .Except(entities.SelectMany(entity => entity.Tables))
            .ToList();
        if (otherTables.Count > 0)
        {
            yield return ("Mappings.Schema", (report, token) =>
                CompareAsync("Mappings", otherTables.Contains, report, token)
            );
        }
    }

    // NHibernate throws a plain MappingException for such a key class, and names the class only in the message.
    private static string? KeyClassWithoutEquality(Exception failure)
    {
        if (Report.CauseOf(failure).Split(": ") is not [var refusal, var key])
        {
            return null;
        }

        return refusal.StartsWith("composite-id class must", StringComparison.Ordinal) ? key : null;
    }

    private List<MappedEntity> Entities()
    {
        try
        {
            return
            [
                .. subject
                    .Mappings.Configuration.ClassMappings.Select(entity => new MappedEntity(subject, entity))
                    .OrderBy(entity => entity.Name, StringComparer.Ordinal),
            ];
        }
        catch (Exception)
        {
            // The start-up check reports this failure.
            return [];
        }
    }

    private async Task StartAsync(Report report)
    {
        try
        {
            await subject.StartAsync().ConfigureAwait(false);
            if (subject.Mappings.Configuration.ClassMappings.Count == 0)
            {
                report.Error(
                    Rule.DoesNotStart,
                    "Mappings",
                    "No class is mapped, so nothing is verified.",
                    "Add the maps to the configuration."
                );
            }
        }
        catch (Exception failure) when (KeyClassWithoutEquality(failure) is { } key)
        {
            report.Error(
                Rule.KeyWithoutEquality,
                Names.Short(key.TrimEnd('.')),
                "It is a key class without Equals or GetHashCode, so NHibernate reads no further.",
                EqualityRules.KeyRemedy
            );
        }
        catch (Exception failure)
        {
            var cause = StartupException
                .From(failure, "reading the mappings or connecting")
                .Message.ReplaceLineEndings(" ");
            report.Error(Rule.DoesNotStart, "Mappings", cause, "Mend that first. The rules may name the member.");
        }
    }

    private Task CompareAsync(
        string member,
        Func<Table, bool> isOwn,
        Report report,
        CancellationToken cancellationToken
    ) => report.TryAsync(Rule.SchemaDrift, member, async () =>
        {
            var differences = await subject.DriftAsync(cancellationToken).ConfigureAwait(false);
            foreach (var difference in differences.Where(difference => isOwn(difference.Table)))
            {
                Action<Rule, string, string, string> add =
                    difference.DriftSeverity == DriftSeverity.Warning ? report.Warning : report.Error;
                add(Rule.SchemaDrift, member, difference.Text, "Migrate the database, or correct the map.");
            }
        });

    private async Task ApplyRulesAsync(MappedEntity entity, Report report, CancellationToken cancellationToken)
    {
        MemberRules.Check(entity, report);
        CollectionRules.Check(entity, report);
        await new EqualityRules(entity, report).CheckAsync().ConfigureAwait(false);
        await new JoinRules(entity, report, cancellationToken).CheckAsync().ConfigureAwait(false);
        await new FragmentRule(entity, report, cancellationToken).CheckAsync().ConfigureAwait(false);
        await new DirtyRule(entity, supplied, report).CheckAsync(cancellationToken).ConfigureAwait(false);
    }
}
