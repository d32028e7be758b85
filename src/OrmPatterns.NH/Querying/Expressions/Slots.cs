using System.Linq.Expressions;
using System.Reflection;
using NHibernate.Linq;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// The parameters of an expression that is being built. In one that is kept, each holds a stand-in, and is filled
/// from the arguments of every call; the arguments at hand only decide the shape.
/// </summary>
internal sealed class Slots(object?[] arguments, bool isKept)
{
    private static readonly MethodInfo MappedAs = typeof(LinqExtensionMethods)
        .GetMethod(nameof(LinqExtensionMethods.MappedAs))!
        .MakeGenericMethod(typeof(object));

    public object?[] Arguments { get; } = arguments;

    public Expression Add(IType type, Func<object?[], object?> read) =>
        Expression.Call(
            MappedAs,
            Expression.Constant(isKept ? new Slot(read) : read(Arguments), typeof(object)),
            Expression.Constant(type, typeof(IType))
        );

    internal sealed class Slot(Func<object?[], object?> read)
    {
        public object? Read(object?[] arguments) => read(arguments);
    }
}
