using System.Collections.Concurrent;
using System.Linq.Expressions;
using System.Reflection;

namespace OrmPatterns.NH.Querying;

/// <summary>Calls a generic static method by its name. Finding it by reflection each time would cost as much as a small query.</summary>
internal static class StaticCalls
{
    private static readonly ConcurrentDictionary<Signature, MethodInfo> Methods = new();

    public static MethodCallExpression Call(
        Type owner,
        string name,
        Type[] typeArguments,
        params Expression[] arguments
    )
    {
        var signature = new Signature(owner, name, [.. typeArguments, .. arguments.Select(argument => argument.Type)]);
        if (Methods.TryGetValue(signature, out var method))
        {
            return Expression.Call(method, arguments);
        }

        var call = Expression.Call(owner, name, typeArguments, arguments);
        Methods[signature] = call.Method;
        return call;
    }

    private readonly record struct Signature(Type Owner, string Name, Type[] Types)
    {
        public bool Equals(Signature other) =>
            Owner == other.Owner && Name == other.Name && Types.SequenceEqual(other.Types);

        public override int GetHashCode() => HashCode.Combine(Name, Types[0], Types[^1]);
    }
}
