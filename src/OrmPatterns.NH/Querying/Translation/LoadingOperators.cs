using System.Linq.Expressions;
using System.Reflection;
using NHibernate;
using NHibernate.Linq;
using NHibernate.Persister.Entity;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>The operators that say how entities are loaded, and change no row.</summary>
internal static class LoadingOperators
{
    public static SequenceQuery? ApplyLoadingOperator(this Scope scope, MethodCallExpression call)
    {
        var skipsLocked = call.Method.Name == nameof(QueryMarkers.SkipLocked);
        var isLock =
            skipsLocked || call.Method.Name is nameof(LinqExtensionMethods.WithLock) or nameof(QueryMarkers.LockRows);
        var isFetch =
            call.Method.Name is nameof(QueryMarkers.With) or nameof(QueryMarkers.Fetching)
            || call.Method.DeclaringType == typeof(EagerFetchingExtensionMethods);
        if (!isLock && !isFetch)
        {
            return null;
        }

        var query = scope.Sequence(call.Arguments[0]);
        var inner = scope.Inside(query);
        var entity = inner.Resolve(query.Element) as EntityNode;
        if (skipsLocked && entity?.Entity.Persister is UnionSubclassEntityPersister { HasSubclasses: true })
        {
            throw scope.Context.Refuse(
                call,
                "Rows of several tables cannot be claimed at once. Query one subclass at a time."
            );
        }

        if (isLock && !scope.Context.IgnoresLocks)
        {
            var alias = (entity is null ? query.RootAlias : inner.TableOf(entity).Alias)
                ?? throw scope.Context.Refuse(call, "Lock the entities before you combine them.");
            scope.Context.Locks[alias] = skipsLocked
                ? LockMode.Upgrade
                : (LockMode)scope.Context.Assume(call.Arguments[1])!;
            if (call.Method.DeclaringType == typeof(QueryMarkers))
            {
                scope.Context.RowLocks.Add(alias);
            }

            // The result must come from the table that is locked, and not from a second translation of the element.
            if (entity is not null)
            {
                query.Element = QueryCalls.As(entity, query.Element.Type);
            }

            if (skipsLocked)
            {
                scope.Context.Claimed = (alias, entity?.Entity.Model);
            }
        }

        if (isFetch)
        {
            query.Element = inner.WithFetch(query.Element, call);
        }

        return query;
    }

    /// <summary>
    /// Adds a fetch to the element, which may be a choice of several entities, as in a query of an interface.
    /// </summary>
    private static Expression WithFetch(this Scope scope, Expression element, MethodCallExpression call) =>
        scope.Resolve(element) switch
        {
            EntityNode entity => QueryCalls.As(
                entity.With(entity.View with { Fetch = scope.Fetch(entity, call) }),
                element.Type
            ),
            ConditionalExpression choice => QueryCalls.As(
                choice.Update(choice.Test, scope.WithFetch(choice.IfTrue, call), scope.WithFetch(choice.IfFalse, call)),
                element.Type
            ),
            _ => element,
        };

    private static FetchRequest Fetch(this Scope scope, EntityNode entity, MethodCallExpression call)
    {
        var request = entity.View.Fetch;
        var model = scope.Context.Catalog.Entity(entity.View.Class.EntityName).Model;
        if (call.Method.Name == nameof(QueryMarkers.With))
        {
            var paths = FetchTree.Resolve(model, (string)scope.Context.Assume(call.Arguments[1])!);
            return request with { Paths = request.Paths.AddRange(paths), MayJoinCollection = false };
        }

        if (call.Method.Name == nameof(QueryMarkers.Fetching))
        {
            return (FetchRequest)scope.Context.Assume(call.Arguments[1])!;
        }

        if (call.Arguments.Count == 1)
        {
            // After a Fetch, the operator means the lazy properties of the fetched entity.
            var followsFetch =
                call.Arguments[0] is MethodCallExpression { Arguments.Count: 2 } last
                && last.Method.DeclaringType == typeof(EagerFetchingExtensionMethods);
            if (followsFetch)
            {
                return request with { Paths = request.Paths.AddRange(LazyPropertiesBehind(request.Paths[^1], model)) };
            }

            return request with
            {
                AllLazyProperties = true,
            };
        }

        var before = call.Method.Name.StartsWith("Then", StringComparison.Ordinal)
            ? request.Paths[^1].Select(step => step.Member)
            : [];
        var path = before
            .Concat(scope.MembersOf(scope.LambdaAt(call, 1).Body))
            .Aggregate(PropertyPath.Of(model), (owner, member) => owner.Then(member));
        return request with { Paths = request.Paths.Add(path.Steps) };
    }

    private static IEnumerable<PathStep[]> LazyPropertiesBehind(PathStep[] path, EntityModel root)
    {
        if (path[^1].Element is not EntityType reference)
        {
            return [];
        }

        var target = EntityModel.Find(root.Factory, reference.GetAssociatedEntityName())!;
        return target
            .Persister.PropertyNames.Where((_, i) => target.Persister.PropertyLaziness[i])
            .Select(name => (PathStep[])[.. path, .. target.Path(name).Steps]);
    }

    private static IEnumerable<MemberInfo> MembersOf(this Scope scope, Expression path) =>
        path switch
        {
            ParameterExpression => [],
            MemberExpression { Expression: { } owner } access => [.. scope.MembersOf(owner), access.Member],
            UnaryExpression { NodeType: ExpressionType.Convert or ExpressionType.TypeAs } cast => scope.MembersOf(
                cast.Operand
            ),
            _ => throw scope.Context.Refuse(
                path,
                "Only a mapped member can be fetched, and a collection only as a whole. Select the elements that you want."
            ),
        };
}
