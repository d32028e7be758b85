using System.Text.RegularExpressions;
using NHibernate.Exceptions;

namespace OrmPatterns.NH;

/// <summary>Keeps the values of a query out of the message that NHibernate wraps an unexpected failure in.</summary>
internal sealed partial class ValueFreeMessages : ISQLExceptionConverter
{
    public Exception Convert(AdoExceptionContextInfo adoExceptionContextInfo) =>
        new GenericADOException(
            Values().Replace(adoExceptionContextInfo.Message ?? "", ""),
            adoExceptionContextInfo.SqlException,
            adoExceptionContextInfo.Sql
        );

    // An entity's id follows its name after a hash sign.
    [GeneratedRegex(@"(\s+Positional parameters:|\s+Name:\w+ - Value:|#).*", RegexOptions.Singleline)]
    private static partial Regex Values();
}
