using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Mvc;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.AspNetCore;

/// <summary>What a client is told of a failure: its kind, and no SQL, schema names or values.</summary>
internal static class DatabaseProblems
{
    /// <summary>Describes a failure to the client. Returns null for a mistake in the program, which the host's own error handling is to see.</summary>
    public static ProblemDetails? For(Exception failure) =>
        (NHibernateErrors.Translate(failure) ?? failure) switch
        {
            InvalidSearchException search => Problem(400, "invalid-search", search.Message, search.Field),
            ArgumentOutOfRangeException bad when PageBounds.ReasonOf(bad) is { } reason => Problem(
                400,
                "invalid-search",
                reason,
                bad.ParamName
            ),
            UniqueViolationException => Problem(
                409,
                "unique-violation",
                "A record with the same key or unique value exists already."
            ),
            ForeignKeyViolationException => Problem(
                409,
                "foreign-key-violation",
                "The record refers to one that does not exist, or others still refer to it."
            ),
            VersionConflictException => Problem(
                409,
                "version-conflict",
                "The record was changed or deleted since it was read. Read it again."
            ),
            HiddenRowException => Problem(403, "hidden-row", "The request names a record that it may not use."),
            NotNullViolationException => Problem(422, "not-null-violation", "A required value is missing."),
            CheckViolationException => Problem(422, "check-violation", "A value is not allowed."),
            ValueRefusedException refused => Problem(
                422,
                "value-refused",
                $"{refused.Member ?? "A value"} is too long, too precise or otherwise cannot be stored."
            ),
            TransientDatabaseException => Problem(
                503,
                "busy",
                "The request met a concurrent one, and nothing was stored. Try again."
            ),
            DatabaseUnavailableException => Problem(
                503,
                "unavailable",
                "The database is not available, and nothing was stored. Try again later."
            ),
            CommitOutcomeUnknownException => Problem(
                500,
                "outcome-unknown",
                "The request may or may not have been stored. Check before you repeat it."
            ),
            _ => null,
        };

    /// <summary>Names the members of a unique or not-null violation. The unit must have ended, since this may need a connection.</summary>
    public static async Task AddMembersAsync(ProblemDetails problem, Exception failure)
    {
        if ((NHibernateErrors.Translate(failure) ?? failure) is not ConstraintViolationException violation)
        {
            return;
        }

        var members = await violation.FindMembersAsync();
        if (members.Length == 0)
        {
            return;
        }

        var names = string.Join(" and ", members);
        problem.Detail =
            violation is UniqueViolationException
                ? $"A record with the same {names} exists already."
                : $"{names} is required.";
        problem.Extensions["members"] = members;
    }

    public static Task WriteAsync(HttpContext context, ProblemDetails problem)
    {
        // A Location or a cookie that was set for success must not go out with the failure.
        context.Response.Clear();
        if (problem.Status == StatusCodes.Status503ServiceUnavailable)
        {
            context.Response.Headers.RetryAfter = "1";
        }

        return TypedResults.Problem(problem).ExecuteAsync(context);
    }

    private static ProblemDetails Problem(int status, string code, string detail, string? field = null)
    {
        var problem = new ProblemDetails { Status = status, Detail = detail };
        problem.Extensions["code"] = code;
        if (field is not null)
        {
            problem.Extensions["field"] = field;
        }

        return problem;
    }
}
