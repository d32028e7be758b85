using System.Linq.Expressions;

namespace OrmPatterns.NH.Querying;

/// <summary>A leaf that the library puts into a LINQ expression.</summary>
internal abstract class LeafNode(Type type) : Expression
{
    public sealed override ExpressionType NodeType => ExpressionType.Extension;

    public sealed override Type Type { get; } = type;

    protected override Expression VisitChildren(ExpressionVisitor visitor) => this;
}

/// <summary>Stands where the expression had a constant, whose value each call gives anew.</summary>
/// <param name="value">Reads it from a call.</param>
/// <param name="type">The constant's type.</param>
/// <param name="name">The name of the variable, which messages show in place of its value.</param>
internal sealed class ArgumentNode(QueryValue value, Type type, string name = "?") : LeafNode(type)
{
    public QueryValue Value { get; } = value;

    public override string ToString() => name;
}

/// <summary>All entities of a class, or of the classes that implement an interface.</summary>
internal sealed class QueryRootNode(Type element, string entityName)
    : LeafNode(typeof(IOrderedQueryable<>).MakeGenericType(element))
{
    public Type Element { get; } = element;

    public string EntityName { get; } = entityName;

    /// <summary>Whether it leaves out the classes that derive from this one but are mapped apart from it.</summary>
    public bool IsOneClass { get; init; }

    public override string ToString() => $"Query<{Element.Name}>()";
}

/// <summary>The elements of one owner's collection, which <c>AsQueryable</c> queries without loading it.</summary>
internal sealed class CollectionRootNode(Type element, string role, QueryValue ownerKey)
    : LeafNode(typeof(IOrderedQueryable<>).MakeGenericType(element))
{
    public string Role { get; } = role;

    public QueryValue OwnerKey { get; } = ownerKey;

    public override string ToString() => Names.Short(Role);
}
