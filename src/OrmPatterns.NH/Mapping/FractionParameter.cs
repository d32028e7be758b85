using System.Collections;
using NHibernate;
using NHibernate.Cfg;
using NHibernate.Dialect.Function;
using NHibernate.Engine;
using NHibernate.SqlCommand;

namespace OrmPatterns.NH.Mapping;

/// <summary>
/// HQL gives a parameter the type of the other operand, and so rounds <c>x.Count * :rate</c> to an integer. This
/// function writes no SQL, and gives its argument the type decimal. That yields only to a floating-point operand.
/// </summary>
internal sealed class FractionParameter() : StandardSQLFunction(FunctionName, NHibernateUtil.Decimal)
{
    public const string FunctionName = "ormpatterns_fraction";

    public static void Install(Configuration configuration) =>
        configuration.AddSqlFunction(FunctionName, new FractionParameter());

    public static bool IsNeededFor(Type parameter) =>
        Type.GetTypeCode(Nullable.GetUnderlyingType(parameter) ?? parameter)
            is TypeCode.Single
                or TypeCode.Double
                or TypeCode.Decimal;

    public override SqlString Render(IList args, ISessionFactoryImplementor factory) => (SqlString)args[0]!;
}
