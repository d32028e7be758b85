using System.Linq.Expressions;

namespace OrmPatterns.NH.Mapping;

/// <summary>Reads <c>x => x.Album.Artist</c> and <c>x => x.Lines.Select(l => l.Track)</c> as paths with dots.</summary>
internal static class MemberPaths
{
    public static string Of(LambdaExpression member)
    {
        ArgumentNullException.ThrowIfNull(member);
        if (TryOf(member) is not { Length: > 0 } path)
        {
            throw new ArgumentException(
                $"'{member}' is not a path of members. Write it as x => x.Album.Title, or x => x.Lines.Select(l => l.Track)."
            );
        }

        return path;
    }

    public static string? TryOf(LambdaExpression member) => TryOf(member.Body, member.Parameters[0]);

    public static string? TryOf(Expression? node, Expression root) =>
        node switch
        {
            _ when node == root => "",
            UnaryExpression { NodeType: ExpressionType.Convert or ExpressionType.TypeAs } conversion
                when !DropsFraction(conversion) => TryOf(conversion.Operand, root),
            MemberExpression { Member.Name: "Value", Expression: { } nullable }
                when Nullable.GetUnderlyingType(nullable.Type) is not null => TryOf(nullable, root),
            MethodCallExpression { Method.Name: "get_Item", Object: { } map, Arguments: [var key] }
                when key.Type == typeof(string) && TryOf(map, root) is { Length: > 0 } name && KeyOf(key) is { } text =>
                $"{name}[{text}]",
            MemberExpression access => Join(TryOf(access.Expression, root), access.Member.Name),
            MethodCallExpression
            {
                Method.Name: "Select" or "SelectMany",
                Arguments: [var items, LambdaExpression each]
            } => Join(TryOf(items, root), TryOf(each)),
            _ => null,
        };

    private static bool DropsFraction(UnaryExpression cast) =>
        CodeOf(cast.Operand.Type) is >= TypeCode.Single and <= TypeCode.Decimal
        && CodeOf(cast.Type) is >= TypeCode.SByte and <= TypeCode.UInt64;

    private static TypeCode CodeOf(Type type) => Type.GetTypeCode(Nullable.GetUnderlyingType(type) ?? type);

    private static string? KeyOf(Expression key)
    {
        try
        {
            return Expression.Lambda<Func<string?>>(key).Compile(preferInterpretation: true)();
        }
        catch (InvalidOperationException)
        {
            // The key depends on the row, so it cannot be evaluated here.
            return null;
        }
    }

    private static string? Join(string? head, string? tail) =>
        head is null || tail is null ? null : $"{head}.{tail}".Trim('.');
}
