using System.Linq.Expressions;
using System.Runtime.CompilerServices;

namespace OrmPatterns.NH.Mapping;

/// <summary>What a mapping helper asks for. It is carried out once all maps are bound and their columns are known.</summary>
internal abstract class MapDeclaration
{
    // Fluent's map classes cannot be extended with state, so the declarations are held beside them.
    private static readonly ConditionalWeakTable<object, List<MapDeclaration>> ByMap = [];

    /// <summary>Declarations are applied in ascending order, so one that builds on others has a higher number.</summary>
    public virtual int Order => 0;

    public static IEnumerable<MapDeclaration> Of(object map) =>
        ByMap.TryGetValue(map, out var declarations) ? declarations : [];

    public static void Attach(object map, Action<MappingModel> apply) => new Inline(apply).AttachTo(map);

    public static void Attach(object map, Action<MapDocuments> edit) => new InlineEdit(edit).AttachTo(map);

    /// <summary>The member as Fluent's own methods take it.</summary>
    public static Expression<Func<T, object>> Untyped<T>(LambdaExpression member) =>
        Expression.Lambda<Func<T, object>>(
            member.Body.Type.IsValueType ? Expression.Convert(member.Body, typeof(object)) : member.Body,
            member.Parameters
        );

    public static string MemberName(LambdaExpression member)
    {
        ArgumentNullException.ThrowIfNull(member);
        var body = member.Body is UnaryExpression { NodeType: ExpressionType.Convert } conversion
            ? conversion.Operand
            : member.Body;
        if (body is not MemberExpression { Expression: ParameterExpression } access)
        {
            throw new ArgumentException(
                $"'{member}' does not name a member of {member.Parameters[0].Type.Name}. Write it as x => x.Member."
            );
        }

        return access.Member.Name;
    }

    public void AttachTo(object map) => ByMap.GetOrCreateValue(map).Add(this);

    /// <summary>Edits the XML of the maps, before they are bound.</summary>
    public virtual void Edit(MapDocuments documents, IReadOnlyList<MapDeclaration> all) { }

    /// <summary>Changes the model, after the maps are bound.</summary>
    public virtual void Apply(MappingModel model) { }

    private sealed class InlineEdit(Action<MapDocuments> edit) : MapDeclaration
    {
        public override void Edit(MapDocuments documents, IReadOnlyList<MapDeclaration> all) => edit(documents);
    }

    private sealed class Inline(Action<MappingModel> apply) : MapDeclaration
    {
        public override void Apply(MappingModel model) => apply(model);
    }
}
