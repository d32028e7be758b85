using System.Data;
using System.Linq.Expressions;
using System.Runtime.CompilerServices;
using NHibernate.Engine;
using NHibernate.SqlCommand;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// A type may store another number or time than its member has, such as cents or ticks. The database can compare such a value
/// with one of the same type, but all that it computed from it would be wrong.
/// </summary>
internal static class ConvertedValues
{
    private const string Remedy =
        "is converted when it is stored, so the database cannot compute with it or mix it with other values. Compare it with a value of its own type, or compute in the last Select.";

    private static readonly ConditionalWeakTable<IType, object> ConvertsByType = [];

    /// <summary>Throws if the value is computed from a column whose type converts it.</summary>
    public static void RefuseComputing(this Scope scope, Expression node, SqlExpression value)
    {
        if (
            value is not SqlCall { IsForeign: false } call
            || call.Template.StartsWith("coalesce(", StringComparison.Ordinal)
        )
        {
            return;
        }

        foreach (var operand in call.Operands)
        {
            scope.RefuseIfConverted(node, operand);
            scope.RefuseComputing(node, operand);
        }
    }

    public static void RefuseIfConverted(this Scope scope, Expression node, SqlExpression value)
    {
        if (scope.Converts(value.TypeMapping))
        {
            throw scope.Context.Refuse(node, $"{NameOf(value)} {Remedy}");
        }
    }

    /// <summary>Throws if the value meets another type, and either type converts what it stores.</summary>
    public static void RefuseMixing(this Scope scope, SqlExpression value, IType other)
    {
        if (value.IsNullLiteral() || value.TypeMapping.Equals(other))
        {
            return;
        }

        var node = new ValueNode(value, typeof(object), NameOf(value));
        scope.RefuseIfConverted(node, value);
        scope.RefuseIfConverted(node, Sql.Null(other));
    }

    private static string NameOf(SqlExpression value) =>
        (value as SqlColumn)?.Stored?.Columns[0].Member ?? $"A value of type {Names.Short(value.TypeMapping.Name)}";

    private static bool Converts(this Scope scope, IType type) =>
        type is TicksType or TimeOnlyAsDateTimeType
        || (
            type is CustomType
            && (bool)ConvertsByType.GetValue(type, custom => ChangesSample(custom, scope.Context.Factory))
        );

    /// <summary>
    /// Binds a sample value to see whether a user type converts it. Many user types only deal with nulls.
    /// </summary>
    private static bool ChangesSample(IType type, ISessionFactoryImplementor factory)
    {
        if (SampleOf(QueryCalls.UnwrapNullable(type.ReturnedClass)) is not { } sample)
        {
            return false;
        }

        using var command = factory.ConnectionProvider.Driver.GenerateCommand(
            CommandType.Text,
            new SqlString(Parameter.Placeholder),
            type.SqlTypes(factory)
        );
        using var session = factory.OpenStatelessSession();
        try
        {
            type.NullSafeSet(command, sample, 0, session.GetSessionImplementation());
        }
        catch (Exception)
        {
            // A type that rejects the sample may do anything with the values that it takes.
            return true;
        }

        var bound = command.Parameters[0].Value;
        if (Numbers.IsNumber(sample.GetType()) && bound is not null && Numbers.IsNumber(bound.GetType()))
        {
            var boundNumber = Convert.ChangeType(bound, typeof(double), provider: null);
            var sampleNumber = Convert.ChangeType(sample, typeof(double), provider: null);
            return !boundNumber.Equals(sampleNumber);
        }

        return !sample.Equals(bound);
    }

    private static object? SampleOf(Type type) =>
        type switch
        {
            _ when Numbers.IsNumber(type) => Convert.ChangeType(7, type, provider: null),
            _ when type == typeof(DateTime) => new DateTime(2001, 2, 3, 0, 0, 0, DateTimeKind.Utc),
            _ when type == typeof(DateTimeOffset) => DateTimeOffset.UnixEpoch,
            _ when type == typeof(TimeSpan) => TimeSpan.FromHours(7),
            _ => null,
        };
}
