using System.Data.Common;
using NHibernate.Mapping;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Verification;

/// <summary>Reports a round trip that threw: as an error of a member, or as a gap where the map is not the cause.</summary>
internal sealed class RoundTripFailure(MappedEntity entity, Report report)
{
    private const string CheckViolationSqlState = "23514";
    private const string InvalidTextSqlState = "22P02";

    public async Task ReportAsync(Exception failure, string step, CancellationToken cancellationToken)
    {
        if (await ExcuseOfAsync(failure, cancellationToken).ConfigureAwait(false) is { } excuse)
        {
            report.Gap(Rule.RoundTrip, entity.Name, excuse);
            return;
        }

        var cause = Report.Unwrap(failure);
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
            $"{step} it failed: {Report.CauseOf(failure)}",
            "Correct the map or the table. If a made-up value is the cause, supply one with WithValue."
        );
    }

    /// <summary>Why the failure says nothing about the map. Null if it does.</summary>
    private async Task<string?> ExcuseOfAsync(Exception failure, CancellationToken cancellationToken)
    {
        if (failure is CannotCheckException)
        {
            return Report.CauseOf(failure);
        }

        if (IsCheckViolation(failure))
        {
            return $"The made-up values break a constraint: {Report.CauseOf(failure)} Supply others with WithValue.";
        }

        var cause = Report.Unwrap(failure);
        if (
            cause is ForeignKeyViolationException
            && await UnmappedForeignKeyAsync(cancellationToken).ConfigureAwait(false) is { } key
        )
        {
            return $"The made-up value of {string.Join(", ", key.Columns)} must be a key of {key.Table}, which the map does not say. Supply one with WithValue.";
        }

        return await LacksColumnAsync(cause, cancellationToken).ConfigureAwait(false)
            ? $"The database lacks a column. See {entity.Name}.Schema."
            : null;
    }

    /// <summary>A foreign key of the database on columns that the map fills from plain members.</summary>
    private async Task<CatalogForeignKey?> UnmappedForeignKeyAsync(CancellationToken cancellationToken)
    {
        var table = entity.Class.Table;
        var plain = MappedEntity
            .NamesOf(table.ColumnIterator)
            .Except(MappedEntity.NamesOf(table.ForeignKeyIterator.SelectMany(key => key.Columns)));
        var stored = await entity.Subject.DescribeAsync(table, cancellationToken).ConfigureAwait(false);
        return stored?.ForeignKeys.Find(key => key.Columns.Intersect(plain, StringComparer.OrdinalIgnoreCase).Any());
    }

    private async Task<bool> LacksColumnAsync(Exception cause, CancellationToken cancellationToken)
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
}
