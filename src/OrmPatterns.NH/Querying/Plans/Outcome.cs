using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>Makes the one result of a query such as <c>First</c> or <c>Count</c> from its rows.</summary>
/// <param name="Fallback">The result where there is no row. Without one, that is an error.</param>
/// <param name="IsIndexed">Whether that error is about an index.</param>
internal sealed record Outcome(QueryValue? Fallback, bool IsIndexed)
{
    public static Outcome Of(TranslationContext context, MethodCallExpression? pick)
    {
        var fallback = pick is null ? null : Picks.FallbackOf(pick);
        return new Outcome(
            fallback is null ? null : context.ValueOf(fallback),
            pick?.Method.Name == nameof(Queryable.ElementAt)
        );
    }

    public object? From(List<object?> results, QueryArguments arguments) =>
        results switch
        {
            [] when Fallback is not null => Fallback.Read(arguments),

            // .NET's own operators give the errors that a caller knows.
            [] when IsIndexed => results[0],
            _ => results.Single(),
        };
}
