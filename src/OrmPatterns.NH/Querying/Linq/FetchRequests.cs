using System.Linq.Expressions;
using NHibernate.Engine;
using NHibernate.Linq;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH.Querying;

/// <summary>Takes the fetch plan out of a user's LINQ query.</summary>
internal static class FetchRequests
{
    /// <summary>Stands in the expression for a fetch plan.</summary>
    public static IQueryable<T> Marker<T>(IQueryable<T> source, string[] paths) =>
        throw new NotSupportedException("A fetch plan needs the library's LINQ provider.");

    /// <summary>
    /// NHibernate's own Fetch and FetchMany count too where a join would go wrong: with a limit, which would cut the
    /// collections short, and with two collections, whose rows would multiply.
    /// </summary>
    public static (Expression Query, FetchTree? Plan) Extract(
        Expression query,
        ISessionFactoryImplementor factory,
        bool isPaged
    )
    {
        var (root, calls) = QueryCalls.Chain(query);
        var requests = calls.FindAll(call => IsMarker(call) || IsFetch(call));
        if (
            requests.Count == 0
            && QueryCalls.TryElementOf(query.Type) is not null
            && calls.TrueForAll(call => call.Method.Name is "Where" or "Skip" or "Take" || QueryCalls.IsSort(call))
            && QueryCalls.TryElementOf(root.Type) is { } type
            && EntityModel.Find(factory, type) is { } plain
        )
        {
            return (query, FetchTree.Of(plain, []));
        }

        if (
            requests.Count == 0
            || EntityModel.Find(factory, QueryCalls.ElementOf(requests[0].Arguments[0])) is not { } entity
        )
        {
            return (query, null);
        }

        var paths = new List<string>();
        foreach (var call in requests)
        {
            var owner = call.Method.Name.StartsWith("Then", StringComparison.Ordinal) ? $"{paths[^1]}." : "";
            paths.AddRange(
                IsMarker(call)
                    ? (string[])((ConstantExpression)call.Arguments[1]).Value!
                    : [owner + MemberPaths.TryOf(QueryCalls.LambdaOf(call)!)]
            );
        }

        var hasMarker = requests.Exists(IsMarker);
        var resolved = paths.Distinct().Select(path => hasMarker ? entity.Path(path) : entity.TryPath(path)).ToList();
        var collections = resolved.Count(path => path is { EndsInCollection: true });
        isPaged |= calls.Exists(call =>
            call.Method.Name is "Take" or "Skip" or "First" or "FirstOrDefault" or "ElementAt" or "ElementAtOrDefault"
        );
        if (!hasMarker && (resolved.Contains(null) || collections < (isPaged ? 1 : 2)))
        {
            return (query, null);
        }

        var returnsEntities =
            (QueryCalls.TryElementOf(query.Type) ?? query.Type).IsAssignableTo(entity.Type)
            && !calls.Skip(calls.IndexOf(requests[0])).Any(call => call.Method.Name is "Select" or "SelectMany");
        var associations = resolved
            .Where(path => hasMarker || path!.Steps[^1].Type.IsAssociationType)
            .Select(path => path!.ToString())
            .ToList();
        return (
            QueryCalls.Rebuild(root, calls.Except(requests)),
            returnsEntities ? FetchTree.Of(entity, associations) : null
        );
    }

    /// <summary>Joins the plan's references, before the call that ends the query if there is one.</summary>
    public static Expression Join(Expression query, FetchTree plan)
    {
        if (QueryCalls.TryElementOf(query.Type) is not null)
        {
            return plan.Join(query);
        }

        var last = (MethodCallExpression)query;
        return QueryCalls.Rebuild(plan.Join(last.Arguments[0]), [last]);
    }

    private static bool IsMarker(MethodCallExpression call) => call.Method.DeclaringType == typeof(FetchRequests);

    private static bool IsFetch(MethodCallExpression call) =>
        call.Method.DeclaringType == typeof(EagerFetchingExtensionMethods) && call.Arguments.Count == 2;
}
