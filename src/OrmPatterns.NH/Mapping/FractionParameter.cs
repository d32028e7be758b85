using System.Collections;
using NHibernate;
using NHibernate.Cfg;
using NHibernate.Dialect.Function;
using NHibernate.Engine;
using NHibernate.SqlCommand;
using NHibernate.Type;

namespace OrmPatterns.NH.Mapping;

/// <summary>
/// HQL gives a parameter the type of the other operand, and so rounds <c>x.Count * :rate</c> to an integer. This
/// function writes no SQL, and tells HQL the type of its argument.
/// </summary>
internal sealed class FractionParameter(string name, IType type) : StandardSQLFunction(name, type)
{
    private const string OfDecimal = "ormpatterns_decimal";
    private const string OfDouble = "ormpatterns_double";

    public static void Install(Configuration configuration)
    {
        configuration.AddSqlFunction(OfDecimal, new FractionParameter(OfDecimal, NHibernateUtil.Decimal));
        configuration.AddSqlFunction(OfDouble, new FractionParameter(OfDouble, NHibernateUtil.Double));
    }

    /// <summary>The name of the function for a parameter of this type. Null for a type without a fraction.</summary>
    public static string? NameFor(Type parameter) =>
        Type.GetTypeCode(Nullable.GetUnderlyingType(parameter) ?? parameter) switch
        {
            TypeCode.Decimal => OfDecimal,
            TypeCode.Double or TypeCode.Single => OfDouble,
            _ => null,
        };

    public override SqlString Render(IList args, ISessionFactoryImplementor factory) => (SqlString)args[0]!;
}
