using System.Collections;
using System.Data;
using System.Globalization;
using System.Xml;
using System.Xml.Linq;
using NHibernate.Mapping;
using NHibernate.Type;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Values;
using Array = System.Array;

namespace OrmPatterns.NH.Verification;

/// <summary>Values that any column of their type holds exactly. Consecutive numbers give different ones, and later ones give later times.</summary>
internal static class SampleValues
{
    /// <summary>Null for a type that only the application can make. A unique value is one that stored rows are unlikely to have.</summary>
    public static object? For(IType type, Column? column, int number, bool isUnique) =>
        type switch
        {
            TypedIdType id => id.Wrap(For(id.Inner, column, number, isUnique)!),
            _ when Enums.MembersOfSet(type) is { } members => SetOf(members, number),
            _ => For(
                Nullable.GetUnderlyingType(type.ReturnedClass) ?? type.ReturnedClass,
                type,
                column,
                number,
                isUnique
            ) ?? Wrapped(type, column, number, isUnique),
        };

    private static object? For(Type of, IType type, Column? column, int number, bool isUnique)
    {
        var sql = (type as NullableType)?.SqlType;
        var length =
            column?.IsLengthDefined() == true ? column.Length
            : sql is { LengthDefined: true } ? sql.Length
            : 20;
        var time = new DateTime(2021, 3, 4, 5, 6, 7, DateTimeKind.Unspecified).AddDays(number).AddSeconds(number);
        return of switch
        {
            { IsEnum: true } => Enum.GetValues(of) is { Length: > 0 } members
                ? members.GetValue((number + 1) % members.Length)
                : null,
            _ when of == typeof(string) => string.Create(CultureInfo.InvariantCulture, $"sample{number:X}") is var text
            && text.Length > length
                ? text[^length..]
                : text,
            _ when of == typeof(bool) => number % 2 == 0,
            _ when of == typeof(char) => (char)('A' + (number % 26)),
            _ when of == typeof(Guid) => new Guid(number, 0x4F52, 0x4D50, 1, 2, 3, 4, 5, 6, 7, 8),
            _ when of == typeof(byte[]) => Enumerable.Repeat((byte)(number + 1), Math.Min(length, 4)).ToArray(),
            _ when of == typeof(DateTime) => DateTime.SpecifyKind(
                sql?.DbType == DbType.Date ? time.Date : time,
                type.Name.StartsWith("Utc", StringComparison.Ordinal) ? DateTimeKind.Utc
                    : type.Name.StartsWith("Local", StringComparison.Ordinal) ? DateTimeKind.Local
                    : time.Kind
            ),
            _ when of == typeof(DateTimeOffset) => new DateTimeOffset(time, TimeSpan.Zero),
            _ when of == typeof(DateOnly) => DateOnly.FromDateTime(time),
            _ when of == typeof(TimeOnly) => TimeOnly.FromDateTime(time),
            _ when of == typeof(TimeSpan) => time.TimeOfDay,
            _ when of == typeof(Uri) => new Uri($"urn:sample:{number}"),
            _ when of == typeof(CultureInfo) => CultureInfo.GetCultureInfo(number % 2 == 0 ? "en" : "de"),
            _ when of == typeof(Type) => number % 2 == 0 ? typeof(int) : typeof(string),
            _ when of == typeof(XDocument) => new XDocument(new XElement("sample", number)),
            _ when of == typeof(XmlDocument) => new XmlDocument { InnerXml = $"<sample>{number}</sample>" },
            _ => Type.GetTypeCode(of) is >= TypeCode.SByte and <= TypeCode.Decimal
                ? Convert.ChangeType(Number(of, column, number, isUnique), of, CultureInfo.InvariantCulture)
                : null,
        };
    }

    // Small and positive, as check constraints mostly want them.
    private static decimal Number(Type of, Column? column, int number, bool isUnique)
    {
        var (scale, digits) =
            column is not null && (column.IsPrecisionDefined() || column.IsScaleDefined())
                ? (column.Scale, column.Precision - column.Scale)
                : (2, 9);
        return Type.GetTypeCode(of) switch
        {
            TypeCode.SByte or TypeCode.Byte when isUnique => 127 - (number % 100),
            TypeCode.Int16 or TypeCode.UInt16 when isUnique => 32_000 - number,
            _ when isUnique && digits >= 9 && of != typeof(float) => 987_650_000 + number,
            TypeCode.Single or TypeCode.Double or TypeCode.Decimal when scale > 0 && !isUnique => (digits > 0 ? 1 : 0)
                + (
                    number % 2 == 0 ? 0.5m
                    : scale > 1 ? 0.25m
                    : 0
                ),
            _ => isUnique ? number + 1 : (number % 2) + 1,
        };
    }

    private static object SetOf(Array members, int number)
    {
        var chosen = Array.CreateInstance(members.GetType().GetElementType()!, 1);
        chosen.SetValue(members.GetValue(number % members.Length), 0);
        return Activator.CreateInstance(
            typeof(HashSet<>).MakeGenericType(members.GetType().GetElementType()!),
            (IEnumerable)chosen
        )!;
    }

    /// <summary>A user type's value object, if it wraps one plain value and takes ours.</summary>
    private static object? Wrapped(IType type, Column? column, int number, bool isUnique)
    {
        try
        {
            return
                type.ReturnedClass.GetConstructors() is [var only]
                && only.GetParameters() is [var wrapped]
                && For(wrapped.ParameterType, type, column, number, isUnique) is { } value
                ? only.Invoke([value])
                : null;
        }
        catch (System.Reflection.TargetInvocationException)
        {
            return null;
        }
    }
}
