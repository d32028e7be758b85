using System.Linq.Expressions;
using System.Runtime.CompilerServices;

namespace OrmPatterns.NH.Mapping;

/// <summary>What a mapping helper asks for. It is carried out once all maps are bound and their columns are known.</summary>
internal abstract class MapDeclaration
{
    // Fluent's maps have no place for more than Fluent can say.
    private static readonly ConditionalWeakTable<object, List<MapDeclaration>> ByMap = [];

    /// <summary>Declarations that build on others come later.</summary>
    public virtual int Order => 0;

    public static IEnumerable<MapDeclaration> Of(object map) => ByMap.TryGetValue(map, out var declarations) ? declarations : [];

    public static void Attach(object map, Action<MappingModel> apply, int order = 0) => new Inline(apply, order).AttachTo(map);

    public static string MemberName(LambdaExpression member)
    {
        ArgumentNullException.ThrowIfNull(member);
        var body = member.Body is UnaryExpression { NodeType: ExpressionType.Convert } conversion ? conversion.Operand : member.Body;
        return body is MemberExpression { Expression: ParameterExpression } access
            ? access.Member.Name
            : throw new ArgumentException($"'{member}' does not name a member of {member.Parameters[0].Type.Name}. Write it as x => x.Member.");
    }

    public void AttachTo(object map) => ByMap.GetOrCreateValue(map).Add(this);

    public abstract void Apply(MappingModel model);

    private sealed class Inline(Action<MappingModel> apply, int order) : MapDeclaration
    {
        public override int Order => order;

        public override void Apply(MappingModel model) => apply(model);
    }
}
